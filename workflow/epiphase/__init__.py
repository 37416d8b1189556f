"""Phase portraits, bifurcations and checked claims for planar models.

The names in `__all__` are the public interface; docs/python.md describes them. All else is internal.
"""

from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"
__all__ = [
    "Basins",
    "InputError",
    "Model",
    "Portrait",
    "Sweep",
    "basins",
    "load_model",
    "phase_portrait",
    "save_figure",
    "sweep",
]

if TYPE_CHECKING:
    from epiphase.api import (
        Basins,
        InputError,
        Model,
        Portrait,
        Sweep,
        basins,
        load_model,
        phase_portrait,
        save_figure,
        sweep,
    )


def __getattr__(name: str) -> Any:
    """Import on first use, so that `epiphase --help` and a run with nothing to do start at once."""
    if name not in __all__:
        raise AttributeError(f"module 'epiphase' has no attribute '{name}'")
    from epiphase import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return __all__

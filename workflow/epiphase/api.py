"""The public functions. Each imports its part of the library when it is first called."""

import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from epiphase.bifurcation.result import Sweep
from epiphase.flow.options import Numerics
from epiphase.model.errors import InputError
from epiphase.model.reader import load_model
from epiphase.model.system import Model
from epiphase.portrait.basin_result import Basins
from epiphase.portrait.result import Portrait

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


def phase_portrait(
    model: Model,
    *,
    view: str | None = None,
    starts: Sequence[tuple[float, float]] = (),
    integrator: str = "auto",
    time_limit: float = 60.0,
) -> Portrait:
    """Return the equilibria, separatrices, limit cycles and signature of a model, with orbits to draw.

    `view` is "disc", "quadrant" or "plane", and `starts` are points whose orbits must be shown. After
    `time_limit` seconds the portrait holds what was found, and its `unresolved` says what was not.
    """
    from epiphase.portrait.compute import complete_portrait
    from epiphase.portrait.local import analyse
    from epiphase.portrait.orbits import representative_starts

    numerics = Numerics(integrator, time_limit=time_limit)
    deadline = time.monotonic() + time_limit
    local = analyse(model, deadline)
    return complete_portrait(model, local, numerics, view, starts, representative_starts(model, local, view), deadline)


def basins(
    model: Model, *, grid: int = 256, cores: int | None = None, integrator: str = "auto", time_limit: float = 60.0
) -> Basins:
    """Return the attractor of each cell of a `grid` by `grid` grid over the model's window."""
    from epiphase.portrait.basins import compute_basins

    if cores is not None and cores < 1:
        raise InputError("the number of cores must be at least 1.")
    return compute_basins(model, grid, Numerics(integrator, time_limit=time_limit), cores)


def sweep(
    model: Model, vary: Mapping[str, tuple[Any, Any]], *, integrator: str = "auto", time_limit: float = 600.0
) -> Sweep:
    """Return the bifurcations as one parameter varies, or the atlas of two: `vary={"b": (1, 5)}`."""
    from epiphase.bifurcation.sweep import compute_sweep

    return compute_sweep(model, vary, Numerics(integrator, time_limit=time_limit))


def save_figure(result: Portrait | Basins | Sweep, path: Path | str, **options: Any) -> None:
    """Draw a result in the common style, as PDF, SVG or PNG. A portrait takes `nullclines=True`."""
    from epiphase.draw.result import result_figure
    from epiphase.draw.style import Style, save, styled

    with styled(Style()):
        save(result_figure(result, Style(), **options), path)

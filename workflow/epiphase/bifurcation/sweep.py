"""The way in to sweeps."""

import time
from collections.abc import Mapping
from typing import Any

from epiphase.bifurcation.atlas import sweep_two
from epiphase.bifurcation.diagram import sweep_one
from epiphase.bifurcation.family import Family
from epiphase.bifurcation.result import Sweep
from epiphase.flow.options import Numerics
from epiphase.model.errors import InputError
from epiphase.model.system import Model


def compute_sweep(model: Model, vary: Mapping[str, Any], numerics: Numerics) -> Sweep:
    if len(vary) not in (1, 2):
        raise InputError(f"a sweep varies one parameter or two, not {len(vary)}.")
    family = Family(model, model.checked_ranges(vary), numerics, time.monotonic() + numerics.time_limit)
    return sweep_one(family) if len(vary) == 1 else sweep_two(family)

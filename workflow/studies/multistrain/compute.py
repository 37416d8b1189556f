"""Orbits of the three-dimensional system."""

from dataclasses import replace
from typing import Any

import numpy as np

from epiphase.flow.integrator import Flow
from epiphase.flow.system import model_system
from epiphase.stages.study import Study


def orbits_in_space(study: Study) -> dict[str, Any]:
    model = replace(study.derivation.original("multistrain"), parameters=study.model().parameters)
    flow, options = Flow(*model_system(model), study.numerics), study.entry["options"]
    times = float(options["until"]) * np.linspace(0, 1, 500) ** 2  # the early motion is the quickest
    orbits = [flow.solution([float(c) for c in start], times).tolist() for start in options["starts"]]
    return {"time": times.tolist(), "orbits": orbits}

"""Orbits that the parasite figures need besides the portraits."""

from typing import Any

import numpy as np

from epiphase.hooks import Study, compute_orbit, compute_portrait


def oscillation(study: Study) -> dict[str, Any]:
    """Integrate each case's original equations, from a point between its equilibrium and its cycle."""
    series = {}
    for case in study.cases:
        (cycle,), value = study.portrait(case).cycles, study.values(case)
        x, y = (np.array(cycle.point) + 3 * np.array([value("xbar"), value("ybar")])) / 4
        original = study.original(case)
        start = [value(f"inverse_{variable}", x=x, y=y) for variable in original.variables]
        times = np.linspace(0, int(study.entry["options"]["periods"]) * cycle.period, 2000)
        states = compute_orbit(study, original, start, times)
        columns = {
            variable.name: column.tolist() for variable, column in zip(original.variables, states.T, strict=True)
        }
        series[case] = {"time": times.tolist(), "period": cycle.period, "states": columns}
    return {"cases": series}


def newborn_cycles(study: Study) -> dict[str, Any]:
    """Find the cycle at each of the given distances below xi_p."""
    onset, cycles = study.values()("xi_p"), []
    for distance in map(float, study.entry["options"]["below_onset"]):
        model = study.model().with_parameters({"xi": f"{onset - distance:.12g}"})
        portrait = compute_portrait(study, model)
        (cycle,), path = portrait.cycles, portrait.paths["cycle-0"]
        cycles.append(
            {
                "xi": float(model.parameters["xi"]),
                "stability": cycle.stability,
                "path": (path[:, :2] / path[:, 2:]).tolist(),
            }
        )
    return {"cycles": cycles}

"""Orbits of the three-dimensional system, and the classes of portrait."""

from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from epiphase.algebra.derivation import Evaluator
from epiphase.flow.integrator import Flow
from epiphase.flow.system import model_system
from epiphase.portrait.compute import complete_portrait
from epiphase.portrait.local.analysis import analyse
from epiphase.stages.study import Study, point_names

from .patterns import classify


def orbits_in_space(study: Study) -> dict[str, Any]:
    model = replace(study.derivation.original("multistrain"), parameters=study.model().parameters)
    flow, options = Flow(*model_system(model), study.numerics), study.entry["options"]
    times = float(options["until"]) * np.linspace(0, 1, 500) ** 2  # the early motion is the quickest
    orbits = [flow.solution([float(c) for c in start], times).tolist() for start in options["starts"]]
    return {"time": times.tolist(), "orbits": orbits}


def sign_patterns(study: Study) -> dict[str, Any]:
    """Classify the patterns exactly, and simulate one witness of each class as a check and for its picture."""
    patterns = list(classify(study.derivation))
    classes: list[dict[str, Any]] = []
    possible = [entry for entry in patterns if "witness" in entry]
    for types, group in groupby(sorted(possible, key=lambda e: (e["sinks"], str(e["types"]))), lambda e: e["types"]):
        members = list(group)
        model = study.model().with_parameters(members[0]["witness"])
        portrait = complete_portrait(model, analyse(model), study.numerics, "quadrant")
        names = point_names(
            portrait, study.entry["options"]["names"], Evaluator(study.derivation, "multistrain", model.parameters)
        )
        if sorted({names[orbit.end] for orbit in portrait.orbits}) != members[0]["sinks"]:
            raise ValueError(f"the orbits of the pattern {members[0]['pattern']} do not end at its sinks")
        for member in members:
            member["class"] = len(classes)
        classes.append(
            {"patterns": [m["pattern"] for m in members], "types": types, "names": names, "portrait": portrait.packed()}
        )
    return {"patterns": patterns, "classes": classes}

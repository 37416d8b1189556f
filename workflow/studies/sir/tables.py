"""The classes of portrait."""

from epiphase.model.notation import assignments
from epiphase.publish.table import Cell, Table
from epiphase.stages.study import Study

from .classes import lettered_classes


def classes(study: Study) -> Table:
    rows: list[list[Cell]] = []
    for letter, (entry, portrait) in lettered_classes(study).items():
        attractors = [
            "endemic point" if any(e.point) else "origin" for e in portrait.equilibria if e.stability == "stable"
        ]
        attractors += ["cycle" for cycle in portrait.cycles if cycle.stability == "stable"]
        meaningful = [assignments(values) for values in entry["where"].values()] or ["not found"]
        cycles = ", ".join(cycle.stability for cycle in portrait.cycles) or "none"
        rows.append(
            [
                f"({letter})",
                assignments(portrait.model["parameters"]),
                ", ".join(attractors),
                cycles,
                entry["count"],
                *meaningful,
            ]
        )
    unsettled = len(study.census("portraits")["unsettled"])
    rows += [["unsettled", None, None, None, unsettled, None]] if unsettled else []
    return Table(["class", "witness", "attractors", "cycles, inner first", "points", r"a point with \(r < 1\)"], rows)

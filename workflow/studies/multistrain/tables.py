"""The signs of the thresholds in each case, and where its orbits end."""

from epiphase.model.expression import parse_condition
from epiphase.model.notation import label_latex, maths
from epiphase.model.system import Model, holds
from epiphase.publish.table import Cell, Table
from epiphase.stages.study import Study

from .conditions import CONDITIONS, THRESHOLDS


def paper_condition(model: Model) -> str:
    met = [name for name, text in CONDITIONS.items() if holds(parse_condition(text, model.names), model.values)]
    return ", ".join(met) or "none"


def conditions(study: Study) -> Table:
    rows: list[list[Cell]] = []
    for case in study.cases:
        value, portrait = study.values(case), study.portrait(case)
        names = study.names(case, portrait)
        ends = sorted({names.get(orbit.end, orbit.end) for orbit in portrait.orbits})
        outcome = " or ".join(maths(label_latex(end)) for end in ends)
        rows.append([case, *(value(name) for name in THRESHOLDS), paper_condition(study.model(case)), outcome])
    return Table(
        ["case", *(maths(value.quantities[name].label) for name in THRESHOLDS), "condition", "orbits end at"], rows
    )

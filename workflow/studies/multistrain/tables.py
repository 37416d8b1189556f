"""The signs of the thresholds in each case, and where its orbits end."""

from string import ascii_lowercase
from typing import Any

from epiphase.hooks import Model, Study, Table, label_latex, maths, meets, name_latex

from .conditions import CONDITIONS, THRESHOLDS


def paper_condition(model: Model) -> str:
    met = [name for name, text in CONDITIONS.items() if meets(model, text)]
    return ", ".join(met) or "none"


def conditions(study: Study) -> Table:
    rows: list[list[Any]] = []
    for case in study.cases:
        value, portrait = study.values(case), study.portrait(case)
        names = study.names(case, portrait)
        ends = sorted({names.get(orbit.end, orbit.end) for orbit in portrait.orbits})
        outcome = " or ".join(maths(label_latex(end)) for end in ends)
        rows.append([case, *(value(name) for name in THRESHOLDS), paper_condition(study.model(case)), outcome])
    return Table(
        ["case", *(maths(value.quantities[name].label) for name in THRESHOLDS), "condition", "orbits end at"], rows
    )


def sign_patterns(study: Study) -> Table:
    rows: list[list[Any]] = []
    for entry in study.data("sign-patterns")["patterns"]:
        pattern = maths("({})".format("".join(f"{{{sign}}}" for sign in entry["pattern"])))
        if "witness" in entry:
            condition = paper_condition(study.model().with_parameters(entry["witness"]))
            outcome = " or ".join(maths(label_latex(sink)) for sink in entry["sinks"])
            witness = maths(f"({', '.join(entry['witness'].values())})")
            rows.append([pattern, "yes", witness, f"({ascii_lowercase[entry['class']]})", outcome, condition])
        else:
            signs = [rf"\mathcal{{I}}_{k} {'>' if entry['pattern'][k] == '+' else '<'} 0" for k in entry["conflict"]]
            rows.append([pattern, "no", ", ".join(map(maths, signs)) + " conflict", None, None, None])
    names = ", ".join(map(name_latex, study.model().parameters))
    return Table(
        ["signs", "occurs", f"witness {maths(f'({names})')}, or the reason", "class", "orbits end at", "condition"],
        rows,
    )

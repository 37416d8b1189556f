"""The tables that every study gets: its cases' parameters, equilibria and cycles."""

from collections.abc import Mapping
from fractions import Fraction
from math import degrees

from epiphase.model.notation import label_latex, maths, name_latex
from epiphase.portrait.record import Equilibrium, InfinitePoint, Portrait
from epiphase.publish.table import Cell, Table, eigenvalue_text

Portraits = Mapping[str, Portrait]
Names = Mapping[str, Mapping[str, str]]


def parameter_table(portraits: Portraits) -> Table:
    names = list(dict.fromkeys(name for portrait in portraits.values() for name in portrait.model["parameters"]))
    rows: list[list[Cell]] = [
        [case, portrait.model["name"], *(_value(portrait.model["parameters"].get(name)) for name in names)]
        for case, portrait in portraits.items()
    ]
    return Table(["case", "model", *(maths(name_latex(name)) for name in names)], rows, "The parameters of each case.")


def _value(text: str | None) -> Cell:
    try:
        return None if text is None else float(Fraction(text))
    except ValueError:
        return text


def kind_text(point: Equilibrium | InfinitePoint) -> str:
    details = [point.linear_part] if point.linear_part in ("semi-hyperbolic", "nilpotent") else []
    if point.kind == "degenerate" and point.sectors:
        details.append("sectors " + " ".join(sector[0].upper() for sector in point.sectors))
    if isinstance(point, Equilibrium) and point.weak_order:
        details.append(f"weak, of order {point.weak_order}")
    if isinstance(point, Equilibrium) and not point.in_window:
        details.append("outside the window")
    elif not point.in_domain:
        details.append("outside the domain")
    return point.kind + (f" ({', '.join(map(str, details))})" if details else "")


def _label(label: str, names: Mapping[str, str]) -> str:
    return maths(label_latex(names.get(label, label)))


def _coordinate_headings(portraits: Portraits) -> list[str]:
    variables = {tuple(portrait.model["equations"]) for portrait in portraits.values()}
    return [maths(name_latex(name)) for name in variables.pop()] if len(variables) == 1 else ["first", "second"]


def equilibrium_table(portraits: Portraits, names: Names) -> Table:
    rows: list[list[Cell]] = []
    for case, portrait in portraits.items():
        for point in portrait.singular_points:
            place = [*point.point, None] if isinstance(point, Equilibrium) else [None, None, degrees(point.angle)]
            rows.append(
                [case, _label(point.label, names[case]), *place, eigenvalue_text(point.eigenvalues), kind_text(point)]
            )
    caption = (
        "The equilibria of each case. One at infinity is given by its direction in degrees, with the eigenvalues "
        "of the chart U1 or V1, or of U2 or V2 on the vertical axis. "
        "Sectors are hyperbolic (H), parabolic (P) or elliptic (E)."
    )
    return Table(["case", "label", *_coordinate_headings(portraits), "direction", "eigenvalues", "kind"], rows, caption)


def cycle_table(portraits: Portraits, names: Names) -> Table:
    rows: list[list[Cell]] = []
    for case, portrait in portraits.items():
        for c in portrait.cycles:
            surrounds = ", ".join(_label(e, names[case]) for e in c.surrounds)
            rows.append([case, _label(c.label, {}), c.stability, c.period, c.multiplier, *c.point, surrounds])
    caption = (
        "The limit cycles of each case, inner first, each with one of its points."
        if rows
        else "No limit cycle was found in any case."
    )
    headings = ["case", "label", "stability", "period", "multiplier", *_coordinate_headings(portraits), "surrounds"]
    return Table(headings, rows, caption)

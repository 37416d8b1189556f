"""Markdown with typeset formulas, for the case notebook."""

from collections.abc import Iterator, Sequence
from math import atan2, degrees

from epiphase.algebra.derivation import Derivation, Evaluator
from epiphase.model.expression import parse_condition, symbol
from epiphase.model.notation import assignments, label_latex, latex, maths, name_latex, number_latex
from epiphase.model.system import Model
from epiphase.portrait.local.record import LocalAnalysis, SingularPoint
from epiphase.publish.table import Cell, Table, eigenvalue_text
from epiphase.publish.text import to_markdown


def derived_sections(derivation: Derivation, model: str) -> str:
    parts = []
    for section in derivation.sections:
        if section.model == model:
            parts += [f"### {to_markdown(section.title)}", to_markdown(section.text)]
            parts += [f"$${quantity.latex}$$" for quantity in section.quantities]
    return "\n\n".join(filter(None, parts))


def case_values(derivation: Derivation, name: str, model: Model, conditions: Sequence[str]) -> str:
    given = f"With {assignments(dict(model.parameters))} the" if model.parameters else "The"
    parts = [to_markdown(f"{given} equations are")]
    parts += [rf"$$\dot{{{latex(v)}}} = {latex(e)}$$" for v, e in zip(model.variables, model.evaluated(), strict=True)]
    if conditions:
        named = model.names | {key: symbol(key) for key in model.definitions}
        shown = ", ".join(maths(latex(parse_condition(text, named))) for text in conditions)
        parts.append(to_markdown(f"The case illustrates {shown}, which its parameters were checked to meet."))
    value = Evaluator(derivation, name, model.parameters)
    rows: list[list[Cell]] = [
        [maths(quantity.label), number]
        for key, quantity in value.quantities.items()
        if value.is_number(key) and (number := value(key)) == number
    ]
    if rows:
        parts.append(Table(["quantity", "value"], rows, "The derived quantities take these values.").to_markdown())
    return "\n\n".join(parts)


def local_types(model: Model, local: LocalAnalysis) -> str:
    points = [f"- {to_markdown(' '.join(_sentences(local, point)))}" for point in local.points]
    curves = [
        f"- {to_markdown(f'Every point where {curve.equation} = 0 is an equilibrium.')}" for curve in local.curves
    ]
    remarks = map(to_markdown, [*local.notes, *(f"Unresolved: {sentence}" for sentence in local.unresolved)])
    return "\n\n".join([to_markdown(local.completeness), "\n".join(points + curves), *remarks])


def _sentences(local: LocalAnalysis, point: SingularPoint) -> Iterator[str]:
    x, y = local.coordinates(point)
    place = f"at {maths(f'({number_latex(x)}, {number_latex(y)})')}"
    place = place if point.is_finite else f"at infinity in the direction {degrees(atan2(y, x)) % 360:.4g}°"
    yield f"{maths(label_latex(point.label))}, {place}, has the eigenvalues {eigenvalue_text(point.eigenvalues)}."
    if point.linear_part == "semi-hyperbolic":
        yield "One is zero, so its type comes from the flow on its centre manifold."
    if point.blow_ups:
        weights = ", ".join(map(str, point.blow_ups))
        yield f"Blow-ups with the weights {weights} give the sectors: {', '.join(point.sectors) or 'none'}."
    if point.weak_order:
        yield f"Its first Lyapunov quantity that is not zero is number {point.weak_order}."
    article = "" if point.kind == "degenerate" else "an " if point.kind[0] == "u" else "a "
    yield f"It is {article}{point.kind}" + (f", because {point.reason}." if point.reason else ".")
    if not point.in_window:
        yield "It lies outside the window."


def starting_points(model: Model, local: LocalAnalysis, starts: Sequence[Sequence[float]]) -> str:
    rows: list[list[Cell]] = []
    for point in local.points:
        for spoke in point.spokes:
            if spoke.branch and point.in_window:
                x, y, z = (spoke.branch.tip * (*local.scale, 1.0)).tolist()
                role = f"{'unstable' if spoke.outgoing else 'stable'} separatrix of {maths(label_latex(point.label))}"
                rows.append([role, x / z, y / z])
    rows += [["representative orbit", *start] for start in starts]
    return Table(["starts", *(maths(name_latex(v.name)) for v in model.variables)], rows).to_markdown()

"""Checks of what orbits do: counts of cycles, and fates."""

from collections.abc import Iterator

import numpy as np
import sympy as sp

from epiphase.audit.algebraic import Claim, search
from epiphase.audit.certify import certify_cycles
from epiphase.audit.examples import Example
from epiphase.audit.outcome import ENCLOSED, EXACT, NUMERICAL, Outcome, undecided
from epiphase.audit.setting import Setting
from epiphase.flow.options import Numerics
from epiphase.model.errors import InputError
from epiphase.model.expression import parse_number, to_text
from epiphase.model.notation import value_text
from epiphase.model.system import Model, holds
from epiphase.portrait.compute import classify_portrait, complete_portrait
from epiphase.portrait.local import analyse


def _model_at(claim: Claim, setting: Setting, values: Claim) -> Model:
    model = setting.derivation.model(setting.model_name, claim.get("window")).with_parameters(values)
    if not all(holds(h, model.values) for h in setting.hypotheses if not h.has(*model.variables)):
        raise InputError(f"the parameters {_listing(model)} do not meet the claim's hypotheses.")
    return model


def _listing(model: Model) -> str:
    return ", ".join(f"{name} = {value_text(value)}" for name, value in model.parameters.items()) or "no parameters"


def cycles(claim: Claim, setting: Setting, numerics: Numerics) -> Outcome:
    """With `parameters` the count is claimed at that point, and otherwise at all; `try` names points to test."""
    fewest, most = claim.get("at_least", claim.get("exactly", 0)), claim.get("at_most", claim.get("exactly", np.inf))
    is_general = "parameters" not in claim and bool(setting.model.parameters)
    points = claim.get("try", [{}]) if is_general else [claim.get("parameters", {})]
    for model in (_model_at(claim, setting, values) for values in points):
        portrait = classify_portrait(model, numerics)
        count = len(portrait.cycles)
        periods = ", ".join(f"{cycle.stability} with period {cycle.period:.8g}" for cycle in portrait.cycles)
        evidence = f"At {_listing(model)} the return maps show {count} limit cycle{'s' * (count != 1)}" + (
            f": {periods}." if count else "."
        )
        is_proved_by_existence = count > most or (not is_general and most == np.inf and count >= fewest > 0)
        certificate = certify_cycles(model, portrait, numerics) if is_proved_by_existence else None
        if certificate and len(certificate["orbits"]) - 1 >= (most + 1 if count > most else fewest):
            proved = (
                f"{len(certificate['orbits'])} orbits enclosed in ball arithmetic prove them, by Poincaré-Bendixson."
            )
            return Outcome(count <= most, ENCLOSED, f"{evidence} {proved}", certificate=certificate)
        if portrait.unresolved:
            return undecided(f"The portrait at {_listing(model)} is not settled: {portrait.unresolved[0]}")
        if not (is_general and fewest <= count <= most):
            return Outcome(fewest <= count <= most, NUMERICAL, evidence)
    return undecided(f"It holds at the {len(points)} parameter points tried, which says nothing of the others.")


def fate(claim: Claim, setting: Setting, numerics: Numerics) -> Outcome:
    """Orbits end at the points in `text`: those of `starts` at given parameters, or all in the open quadrant."""
    if "starts" in claim:
        return _simulated_fate(claim, setting, numerics)
    x, y = setting.model.variables
    p, q = field = [equation.xreplace(setting.replacements) for equation in setting.model.equations]
    jacobian = sp.Matrix(field).jacobian([x, y])

    def is_among(key: str) -> sp.Basic:
        places = [list(map(setting.expression, place)) for place in claim.get(key, [])]
        return sp.Or(*(sp.Eq(x, u) & sp.Eq(y, v) for u, v in places))

    for place in _faces(x, y, p, q):
        sink = [*place.conditions, jacobian.trace() < 0, jacobian.det() > 0, sp.Not(is_among("text"))]
        found = search([c.xreplace(place.values) for c in (*setting.hypotheses, *sink)], claim)
        if isinstance(found, Example):
            at = ", ".join(to_text(v.xreplace(place.values).xreplace(found.values)) for v in (x, y))
            where = found.describe(setting.replacements)
            evidence = f"At {where} the point ({at}) is a hyperbolic sink, so orbits near it end there."
            return Outcome(False, found.basis, evidence)
    for step, conditions in _obstacles(claim, setting, field, is_among("text"), is_among("except")):
        if search([*setting.hypotheses, *conditions], claim) is not False:
            return undecided(f"No other sink was found, but it was not shown that {step}.")
    return Outcome(
        True,
        EXACT,
        "Z3 shows that the axes are invariant, that orbits are bounded, that Dulac's function excludes cycles and "
        "loops, and that every other equilibrium repels the open quadrant or is an excepted saddle. "
        "The theorem of Poincaré and Bendixson does the rest.",
    )


class _Face:
    """The equilibria on the origin, on one open half-axis or in the open quadrant, solved for where that is linear."""

    def __init__(self, values: dict[sp.Symbol, sp.Expr], free: list[sp.Symbol], equations: list[sp.Expr]) -> None:
        rates = [sp.cancel(e.xreplace(values) / v) for e, v in zip(equations, free, strict=True)]
        self.values, self.conditions = values, [v > 0 for v in free] + [sp.Eq(rate, 0) for rate in rates]
        self.unsolved: list[sp.Basic] = [sp.false]  # the equilibria that solving would lose by dividing by zero
        if free and all(rate.is_polynomial(*free) and sp.total_degree(rate, *free) == 1 for rate in rates):
            matrix, right = sp.linear_eq_to_matrix(rates, free)
            if (determinant := sp.expand(matrix.det())) != 0:
                self.unsolved = [*self.conditions, sp.Eq(determinant, 0)]
                self.values = values | dict(zip(free, matrix.adjugate() * right / determinant, strict=True))
                self.conditions = [v > 0 for v in free] + [sp.Ne(determinant, 0)]


def _faces(x: sp.Symbol, y: sp.Symbol, p: sp.Expr, q: sp.Expr) -> Iterator[_Face]:
    zero = sp.S.Zero
    for face, at_rest in (
        (_Face({}, [x, y], [p, q]), []),
        (_Face({y: zero}, [x], [p]), [q]),
        (_Face({x: zero}, [y], [q]), [p]),
        (_Face({x: zero, y: zero}, [], []), [p, q]),
    ):
        face.conditions += [sp.Eq(rate, 0) for rate in at_rest]
        yield face


def _obstacles(
    claim: Claim, setting: Setting, field: list[sp.Expr], is_claimed: sp.Basic, is_excepted: sp.Basic
) -> Iterator[tuple[str, list[sp.Basic]]]:
    """Yield each step of the proof, with conditions that must be impossible for it to hold."""
    (x, y), (p, q), zero = setting.model.variables, field, sp.S.Zero
    if "dulac" not in claim or "bound" not in claim:
        yield "there are no cycles or unbounded orbits, for which the claim needs 'dulac' and 'bound'", []
        return
    weight, inside = setting.expression(claim["dulac"]), [x > 0, y > 0]
    divergence = sp.diff(weight * p, x) + sp.diff(weight * q, y)
    yield "the axes are invariant", [sp.Ne(p.xreplace({x: zero}), 0) | sp.Ne(q.xreplace({y: zero}), 0)]
    yield (
        "the sum of the variables falls above the bound",
        [*inside, x + y > setting.expression(claim["bound"]), p + q >= 0],
    )
    yield "Dulac's function is positive, with negative divergence", [*inside, (weight <= 0) | (divergence >= 0)]
    invades = [sp.diff(p, x) > 0, sp.diff(q, y) > 0]
    is_saddle = sp.Matrix(field).jacobian([x, y]).det() < 0
    for face, harmless in zip(
        _faces(x, y, p, q), (is_excepted & is_saddle, invades[1], invades[0], sp.Or(*invades)), strict=True
    ):
        other = [*face.conditions, sp.Not(is_claimed), sp.Not(harmless)]
        yield "every other equilibrium repels the open quadrant", [c.xreplace(face.values) for c in other]
        fixed = {v: value for v, value in face.values.items() if value == 0}
        yield "the equilibria are isolated", [c.xreplace(fixed) for c in face.unsolved]


def _simulated_fate(claim: Claim, setting: Setting, numerics: Numerics) -> Outcome:
    model = _model_at(claim, setting, claim.get("parameters", {}))
    starts = [(float(parse_number(x)), float(parse_number(y))) for x, y in claim["starts"]]
    portrait = complete_portrait(model, analyse(model), numerics, starts=starts)
    claimed = [[float(setting.expression(c).xreplace(model.values)) for c in place] for place in claim["text"]]
    points = {equilibrium.label: equilibrium.point for equilibrium in portrait.equilibria}
    for orbit in portrait.orbits[: len(starts)]:
        if orbit.end in ("unknown", "outside", "undefined"):
            return undecided(f"The orbit of {orbit.point} could not be followed to its limit ({orbit.end}).")
        end = points.get(orbit.end)
        if end is None or not any(np.allclose(end, place, rtol=1e-6, atol=1e-12) for place in claimed):
            where = "({:.8g}, {:.8g})".format(*end) if end else f"{orbit.end}, which is no finite equilibrium"
            return Outcome(False, NUMERICAL, f"At {_listing(model)} the orbit of {orbit.point} ends at {where}.")
    return Outcome(True, NUMERICAL, f"At {_listing(model)} all {len(starts)} orbits enter a trap of such a point.")

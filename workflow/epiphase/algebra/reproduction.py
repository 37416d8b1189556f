"""The basic reproduction number, by the next-generation matrix (van den Driessche and Watmough, 2002)."""

from dataclasses import dataclass
from typing import Any

import sympy as sp

from epiphase.common.errors import InputError
from epiphase.model.expression import in_pieces, to_text
from epiphase.model.system import Model


@dataclass(frozen=True)
class NextGeneration:
    state: dict[sp.Symbol, sp.Expr]  # free of disease
    infections: sp.Matrix  # F
    transitions: sp.Matrix  # V
    number: sp.Expr


def next_generation(model: Model) -> NextGeneration:
    if not model.new_infections:
        raise InputError(f"{model.name} needs 'infected' and 'new_infections' to have a reproduction number.")
    infected = [variable for variable in model.variables if variable.name in model.new_infections]
    state = _disease_free_state(model, infected)
    gains = sp.Matrix([model.new_infections[variable.name] for variable in infected])
    losses = gains - sp.Matrix([e for v, e in zip(model.variables, model.equations, strict=True) if v in infected])
    infections, transitions = (
        _beside(part, state, model).jacobian(infected).subs(state).applyfunc(sp.factor) for part in (gains, losses)
    )
    if infections.has(sp.nan, sp.zoo) or transitions.has(sp.nan, sp.zoo) or sp.cancel(transitions.det()) == 0:
        raise InputError("the infected never leave their compartments at the disease-free state, so R0 is not defined.")
    matrix = (infections * transitions.inv()).applyfunc(sp.factor)
    if len(infected) == 1 or sp.cancel(matrix.det()) == 0:
        number = sp.factor(matrix.trace())
    elif matrix[0, 1] * matrix[1, 0] == 0:
        number = sp.Max(matrix[0, 0], matrix[1, 1])
    else:
        number = (
            matrix.trace() + sp.sqrt(sp.factor((matrix[0, 0] - matrix[1, 1]) ** 2 + 4 * matrix[0, 1] * matrix[1, 0]))
        ) / 2
    return NextGeneration(state, infections, transitions, number)


def _beside(formula: Any, state: dict[sp.Symbol, sp.Expr], model: Model) -> Any:
    """Take each switch on the side of this state, where the model's assumptions tell which that is."""
    formula = in_pieces(formula)
    if not (relations := formula.atoms(sp.core.relational.Relational)):
        return formula
    from epiphase.algebra.decide import decide

    sides = {}
    for relation in relations:
        gap = (relation.lhs - relation.rhs).subs(state)
        for sign in (-1, 1):
            if decide([*model.assumptions, sign * gap <= 0], want_witness=False).possible is False:
                sides[relation] = relation.func(sign, 0)
    return formula.xreplace(sides)


def _disease_free_state(model: Model, infected: list[sp.Symbol]) -> dict[sp.Symbol, sp.Expr]:
    healthy = dict.fromkeys(infected, sp.S.Zero)
    state = dict(healthy)
    for variable, equation in zip(model.variables, model.equations, strict=True):
        if variable not in infected:
            state[variable] = model.disease_free.get(variable.name)
            if state[variable] is None:
                state[variable] = _healthy_level(model, variable, _beside(equation, healthy, model).subs(healthy))
    rates = (_beside(equation, state, model).subs(state) for equation in model.equations)
    if any(sp.simplify(rate.xreplace(model.values) if rate.has(sp.Piecewise) else rate) != 0 for rate in rates):
        place = ", ".join(f"{variable} = {to_text(value)}" for variable, value in state.items())
        raise InputError(f"{place} is no equilibrium, so R0 is not defined there. Check 'infected' and 'disease_free'.")
    return state


def _healthy_level(model: Model, variable: sp.Symbol, rate: sp.Expr) -> sp.Expr:
    if sp.cancel(rate) == 0 and model.eliminated:  # a closed population, in which nobody is immune yet
        at_zero = dict.fromkeys(model.variables, sp.S.Zero)
        slopes = [sp.diff(gain, other) for gain in model.new_infections.values() for other in model.variables]
        is_susceptible = all(slope.subs(at_zero) == 0 for slope in slopes)  # without it, nobody is infected
        return model.definitions[model.eliminated].subs(at_zero) if is_susceptible else sp.S.Zero
    roots = sp.solve(rate, variable) if sp.cancel(rate) != 0 else []
    levels = [root for root in roots if root.xreplace(model.values).is_positive] or [
        root for root in roots if root == 0
    ]
    if len(levels) != 1:
        raise InputError(
            f"without disease {variable} is not determined. Give it, as 'disease_free: {{{variable}: 1}}'."
        )
    return levels[0]


def reproduction_summary(model: Model) -> dict[str, str | float] | None:
    if not model.new_infections:
        return None
    number = next_generation(model).number
    value = number.xreplace(model.values)
    return {"formula": to_text(number)} | ({"value": float(value)} if value.is_real else {})

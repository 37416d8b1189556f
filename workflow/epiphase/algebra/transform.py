"""Changes of variables, and the reduction of a three-compartment model to its invariant plane."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import sympy as sp

from epiphase.model.system import Model


def lie_derivative(function: sp.Expr, model: Model) -> sp.Expr:
    return sp.Add(*(sp.diff(function, v) * rate for v, rate in zip(model.variables, model.equations, strict=True)))


def changed_variables(
    model: Model, new: Mapping[sp.Symbol, sp.Expr]
) -> tuple[tuple[sp.Expr, ...], dict[sp.Symbol, sp.Expr]]:
    """Return the equations of the new variables, not simplified, and the old variables in terms of them."""
    (old,) = sp.solve([symbol - formula for symbol, formula in new.items()], model.variables, dict=True)
    return tuple(lie_derivative(formula, model).xreplace(old) for formula in new.values()), old


@dataclass(frozen=True)
class Plane:
    """The sum of the variables obeys total' = -rate (total - level); a rate of zero means it is conserved."""

    rate: sp.Expr
    level: sp.Expr | None


def total_dynamics(model: Model) -> Plane | None:
    """Return the law of the total population, if it is linear and involves nothing else."""
    total = sp.Add(*model.variables)
    change = sp.cancel(sp.together(lie_derivative(total, model)))
    rate = sp.cancel(-sp.diff(change, model.variables[0]))
    inflow = sp.cancel(change + rate * total)
    if (rate.free_symbols | inflow.free_symbols) & set(model.variables) or (rate == 0 and inflow != 0):
        return None
    return Plane(rate, None if rate == 0 else sp.cancel(inflow / rate))


def on_plane(model: Model, eliminated: sp.Symbol, level: sp.Expr) -> Model:
    """Restrict a model to the plane where its variables sum to `level`."""
    kept = [k for k, variable in enumerate(model.variables) if variable != eliminated]
    place = {eliminated: level - sp.Add(*(model.variables[k] for k in kept))}
    return replace(
        model,
        variables=tuple(model.variables[k] for k in kept),
        equations=tuple(model.equations[k].xreplace(place) for k in kept),
        window=model.window and tuple(model.window[k] for k in kept),
        definitions={name: formula.xreplace(place) for name, formula in model.definitions.items()},
    )

"""The reduction of a three-compartment model to the plane on which its total is constant."""

from contextlib import suppress
from dataclasses import dataclass, replace

import sympy as sp

from epiphase.common.errors import InputError
from epiphase.model.expression import symbol, to_text
from epiphase.model.system import Model

MAX_REDUCED_PARTS = 2000  # operations in the sum of the equations; cancelling more could take very long


@dataclass(frozen=True)
class TotalLaw:
    """The sum of the variables obeys total' = -rate (total - level); a rate of zero means it is conserved."""

    rate: sp.Expr
    level: sp.Expr | None


def total_dynamics(model: Model) -> TotalLaw | None:
    """Return the law of the total population, if it is linear and involves nothing else."""
    change = sp.Add(*model.equations)
    if sp.count_ops(change) > MAX_REDUCED_PARTS:
        return None
    change = sp.cancel(change)
    rate = sp.cancel(-sp.diff(change, model.variables[0]))
    inflow = sp.cancel(change + rate * sp.Add(*model.variables))
    if rate.has(*model.variables) or inflow.has(*model.variables) or (rate == 0 and inflow != 0):
        return None
    return TotalLaw(rate, None if rate == 0 else sp.cancel(inflow / rate))


def on_plane(model: Model, eliminated: sp.Symbol, level: sp.Expr) -> Model:
    """Restrict a model to the plane where its variables sum to `level`. The variable that goes becomes a definition."""
    kept = [k for k, variable in enumerate(model.variables) if variable != eliminated]
    place = {eliminated: level - sp.Add(*(model.variables[k] for k in kept))}
    return replace(
        model,
        variables=tuple(model.variables[k] for k in kept),
        equations=tuple(model.equations[k].xreplace(place) for k in kept),
        window=model.window and (model.window if len(model.window) == 2 else tuple(model.window[k] for k in kept)),
        definitions={name: f.xreplace(place) for name, f in model.definitions.items()}
        | {eliminated.name: place[eliminated]},
        domain=tuple(condition.xreplace(place) for condition in model.domain),
        initial={name: value for name, value in model.initial.items() if name != eliminated.name},
        new_infections={name: f.xreplace(place) for name, f in model.new_infections.items()},
        disease_free={name: value for name, value in model.disease_free.items() if name != eliminated.name},
        total=None,
        framed=(),
        eliminated=eliminated.name,
    )


def plane_of(model: Model) -> Model:
    """Return a model of two variables as it is, and one of three on its invariant plane. Of any other, say why not."""
    if len(model.variables) == 2:
        return model
    law = total_dynamics(model) if len(model.variables) == 3 else None
    if law is None:
        raise InputError(_why_not_planar(model))
    total = " + ".join(variable.name for variable in model.variables)
    if law.level is not None:
        level, why = law.level, f"{total} tends to {to_text(law.level)}"
        model = replace(model, assumptions=(*model.assumptions, law.rate >= 0))
        model.check_parameters()
    else:
        model, level, source = _conserved_level(model)
        why = f"{total} is conserved, at {to_text(level)} ({source})"
    spare = [v for v in model.variables if v.name not in model.new_infections and v.name not in model.framed]
    if not spare:
        raise InputError(
            "one compartment must be left out of 'infected' and of 'window', so that it can be eliminated."
        )
    reduced = on_plane(model, spare[-1], level)
    return replace(reduced, notes=(*model.notes, f"{why}, so {spare[-1]} was eliminated."))


def _conserved_level(model: Model) -> tuple[Model, sp.Expr, str]:
    if model.total is not None:
        return model, model.total, "the key 'total'"
    if len(model.initial) == 3:
        return model, sp.Add(*model.initial.values()), "the sum of the initial values"
    if "N" in model.parameters:
        return model, symbol("N"), "the parameter of that name; the key 'total' gives another value"
    used = {*model.definitions, *map(str, sp.Tuple(*model.variables, *model.equations).free_symbols)}
    name = next(name for name in ("total", "total_") if name not in used)
    model = replace(model, parameters={**model.parameters, name: model.parameters.get(name, sp.S.One)})
    return model, symbol(name), "a new parameter, by default 1"


def with_plane_parameters(model: Model) -> Model:
    """Give a model the parameter that its plane adds for a conserved total, so that both take the same values."""
    with suppress(InputError):
        return replace(model, parameters=plane_of(model).parameters)
    return model


def _why_not_planar(model: Model) -> str:
    names = ", ".join(variable.name for variable in model.variables)
    if len(model.variables) > 3:
        return f"the model has {len(model.variables)} variables ({names}), and epiphase analyses planar models only."
    unused = [
        v for k, v in enumerate(model.variables) if not any(e.has(v) for j, e in enumerate(model.equations) if j != k)
    ]
    hint = f" {unused[0]} enters no other equation, so you can leave its own out." if unused else ""
    return (
        f"the model has 3 variables ({names}) whose sum is neither conserved nor drawn to a constant, so it cannot "
        f"be reduced, and epiphase analyses planar models only.{hint}"
    )

"""The part of the plane where a model makes sense, such as x >= 0."""

from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from epiphase.flow.system import vectorised
from epiphase.model.system import Model

ROUNDING = 1e-12  # relative to the terms of a condition: a point so little outside is on the edge


def in_domain(model: Model, points: ArrayLike) -> Any:
    """Say which rows (x, y) lie in the closure of the model's domain, to rounding."""
    columns = np.moveaxis(np.asarray(points, dtype=float), -1, 0)

    def test(condition: sp.Basic) -> Any:
        if not condition.is_Relational:
            parts = [test(part) for part in condition.args] or [np.full(columns.shape[1:], bool(condition))]
            return np.any(parts, axis=0) if isinstance(condition, sp.Or) else np.all(parts, axis=0)
        terms = _terms(condition.lhs - condition.rhs, model.variables)(columns)
        gap, slack = terms.sum(axis=0), ROUNDING * np.abs(terms).sum(axis=0) + 1e-300
        return {">": gap >= -slack, "<": gap <= slack, "=": np.abs(gap) <= slack}.get(condition.rel_op[0], gap == gap)

    return test(sp.to_nnf(sp.And(*model.domain).xreplace(model.values), simplify=False))


@lru_cache(maxsize=64)
def _terms(gap: sp.Expr, variables: tuple[sp.Symbol, ...]) -> Any:
    return vectorised(sp.Add.make_args(gap), variables)


def is_in_first_quadrant(model: Model) -> bool:
    return {variable >= 0 for variable in model.variables} <= {
        sp.Ge(c.gts, c.lts) for c in model.domain if isinstance(c, sp.Ge | sp.Gt | sp.Le | sp.Lt)
    }

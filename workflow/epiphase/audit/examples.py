"""Small rational points at which conditions certainly hold."""

import random
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
import sympy as sp
from flint import arb, ctx

from epiphase.algebra.decide import Values
from epiphase.algebra.enclosure import UndefinedError, enclosure
from epiphase.algebra.numbers import UndecidedError
from epiphase.audit.outcome import ENCLOSED, EXACT
from epiphase.flow.system import vectorised
from epiphase.model.expression import to_text
from epiphase.model.turns import in_turn

# Simplest first. Zero comes late, because many formulas agree there by accident.
VALUES = [
    sp.Rational(twentieths, 20) for twentieths in (20, 40, 10, 60, 5, 80, 15, 2, 30, 160, 18, -20, 0, 400, -40, 1)
]
TRIALS = 4000


@dataclass(frozen=True)
class Example:
    values: Values
    basis: str

    def describe(self, replacements: Mapping[sp.Symbol, sp.Expr]) -> str:
        """List the values, with those of the parameters that were solved for."""
        implied = {name: formula.xreplace(self.values) for name, formula in replacements.items()}
        known = self.values | {name: value for name, value in implied.items() if value.is_number}
        return ", ".join(f"{name} {relation(value)}" for name, value in sorted(known.items(), key=str))


def relation(value: sp.Expr) -> str:
    is_short = value.is_Rational and len(str(value)) < 16
    return f"= {to_text(value)}" if is_short else f"≈ {float(value):.8g}"


def ball_of(number: sp.Expr) -> arb:
    with in_turn(ctx.workprec(200)):
        try:
            return enclosure(number, ())(())
        except (UndefinedError, UndecidedError, TypeError):
            return arb.nan()


def truth(condition: sp.Basic, values: Values, bases: set[str]) -> bool | None:
    """Evaluate a condition exactly or in ball arithmetic, noting which in `bases`. None if it is undefined or close."""
    if condition.is_Relational:
        gap = (condition.lhs - condition.rhs).xreplace(values)
        sign = sp.sign(gap) if gap.is_Rational else ball_of(gap).sgn() if gap.is_real else None
        bases.add(EXACT if gap.is_Rational else ENCLOSED)
        if sign is None or (isinstance(sign, arb) and not (sign.is_exact() and sign.is_finite())):
            return None
        return bool(condition.func(int(float(sign)), 0))
    parts = [truth(part, values, bases) for part in condition.args]
    return None if None in parts else bool(condition.func(*parts) if parts else condition)


def _screened(conditions: Sequence[sp.Basic], symbols: list[sp.Symbol]) -> Iterator[Values]:
    """Yield seeded points, simplest first, that pass the conditions in floating point."""
    draw = random.Random(0)
    picks = np.array([[draw.randrange(min(3 + trial // 40, len(VALUES))) for _ in symbols] for trial in range(TRIALS)])
    floats = np.array([float(value) for value in VALUES])[picks.T]

    def passes(condition: sp.Basic) -> Any:
        if not condition.is_Relational:
            parts = np.array([passes(part) for part in condition.args] or [np.full(TRIALS, bool(condition))])
            if isinstance(condition, sp.Not):
                return ~parts[0]
            return parts.any(0) if isinstance(condition, sp.Or) else parts.all(0)
        gap = np.round(vectorised([condition.lhs - condition.rhs], symbols)(floats)[0], 9)
        signs = [sign for sign in (-1, 0, 1) if condition.func(sign, 0)]
        return np.isin(np.sign(gap), signs) & np.isfinite(gap)

    for row in picks[np.all([passes(condition) for condition in conditions], axis=0)][:20]:
        yield {name: VALUES[k] for name, k in zip(symbols, row, strict=True)}


def find_example(
    conditions: Sequence[sp.Basic], hints: Iterable[Values] = (), last_resort: Iterable[Values] = ()
) -> Example | None:
    symbols = sorted(set().union(*(condition.free_symbols for condition in conditions)), key=str)
    for candidate in chain(hints, _screened(conditions, symbols) if symbols else [{}], last_resort):
        values, bases = {name: candidate.get(name, sp.S.One) for name in symbols}, set[str]()
        if all(truth(condition, values, bases) for condition in conditions):
            return Example(values, ENCLOSED if ENCLOSED in bases else EXACT)
    return None

"""heyoka's adaptive Taylor method (Biscani and Izzo, MNRAS 504, 2021)."""

from collections.abc import Iterator
from functools import lru_cache, reduce
from operator import mul
from typing import Any

import heyoka as hy
import numpy as np
import sympy as sp

from epiphase.flow.arc import Arc, Array
from epiphase.flow.system import System

COMPACT_ABOVE = 70  # operations; heyoka's compact mode compiles large systems far sooner and runs a little slower
LONGEST_STEP = 1e12  # bounds the steps of solutions that are polynomials in time

# heyoka bounds absolute errors. Beside an invariant axis a tiny variable decides when an orbit leaves, so a
# step that is rough on any one variable, relative to that variable's own size, is taken again in halves.
RELATIVE_ERROR = 1e-10
SMALLEST = 1e-290

_FUNCTIONS = {"exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh", "erf"}
_FUNCTIONS |= {"asin", "acos", "atan", "asinh", "acosh", "atanh"}

hy.set_logger_level_critical()


class NotAnalyticError(Exception):
    """The equations use a function that has no Taylor series everywhere, such as abs."""


def translated(system: System) -> list[tuple[Any, Any]]:
    """Return the system as heyoka's (variable, right-hand side) pairs."""
    leaves = {variable: hy.expression(f"v{k}") for k, variable in enumerate(system.variables)}
    leaves |= {parameter: hy.par[k] for k, parameter in enumerate(system.parameters)}

    def convert(expression: sp.Expr) -> Any:
        if expression in leaves:
            return leaves[expression]
        if expression.is_number:
            return hy.expression(float(expression))
        name = expression.func.__name__
        if name not in {"Add", "Mul", "Pow", *_FUNCTIONS}:
            raise NotAnalyticError(name)
        parts = [convert(argument) for argument in expression.args]
        if name == "Pow":
            return _power(parts[0], expression.exp, parts[1])
        return hy.sum(parts) if name == "Add" else reduce(mul, parts) if name == "Mul" else getattr(hy, name)(*parts)

    return [(leaves[v], convert(e)) for v, e in zip(system.variables, system.equations, strict=True)]


def _power(base: Any, exponent: sp.Expr, converted: Any) -> Any:
    """Expand whole powers by squaring: the general recurrence divides by the base, which may be zero."""
    if not exponent.is_Integer or exponent < 3:
        return base**converted
    half = _power(base, exponent // 2, hy.expression(float(exponent // 2)))
    return half**2 * base if exponent % 2 else half**2


def is_large(system: System) -> bool:
    return bool(sp.count_ops(system.equations) > COMPACT_ABOVE)


@lru_cache(maxsize=32)
def compiled(system: System, tolerance: float) -> Any | None:
    """Return heyoka's integrator for the system, or None if the method does not apply to it."""
    try:
        equations = translated(system)
    except NotAnalyticError:
        return None
    return hy.taylor_adaptive(equations, [0.0] * len(equations), tol=tolerance, compact_mode=is_large(system))


def taylor_arcs(integrator: Any, values: Array, start: Array, direction: int, sizes: Iterator[int]) -> Iterator[Arc]:
    """Yield arcs of at most the given numbers of steps, until the solution stops being finite."""
    state, parameters, series, step = integrator.state, integrator.pars, integrator.tc, integrator.step
    limit, powers = direction * LONGEST_STEP, np.arange(integrator.order + 1)
    threshold = max(RELATIVE_ERROR, 1e3 * integrator.tol)
    for size in sizes:
        # Other orbits may have used the integrator since the last arc.
        state[:], parameters[:], integrator.time = start, values[: len(parameters)], 0.0
        coefficients, durations = np.empty((size, *series.shape)), np.empty(size)
        for k in range(size):
            durations[k] = step(limit, True)[1]
            coefficients[k] = series
        with np.errstate(all="ignore"):
            coefficients *= (durations[:, None] ** powers)[:, None, :]
            magnitudes = np.abs(coefficients)
            sizes_of_components = magnitudes.sum(axis=2)
            is_lost = ~np.isfinite(sizes_of_components).all(axis=1) | (durations == 0)
            is_rough = (magnitudes[:, :, -1] > threshold * sizes_of_components + SMALLEST).any(axis=1)
        good = int((is_lost | is_rough).argmax()) if is_lost.any() or is_rough.any() else size
        start = state.copy() if good == size else coefficients[good, :, 0].copy()
        if good:
            yield Arc(coefficients[:good], durations[:good])
        if good < size and is_lost[good]:
            return
        limit = durations[good] / 2 if good < size else direction * min(abs(limit) * 1.3, LONGEST_STEP)

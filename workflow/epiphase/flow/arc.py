"""A stretch of orbit as one polynomial a step: the form in which every integrator reports its work."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from math import comb

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

QUADRATURE_NODES = 10


@dataclass(frozen=True)
class Arc:
    """Step k is the polynomial coefficients[k] in a parameter that runs from 0 to 1."""

    coefficients: Array  # steps by components by powers
    durations: Array  # negative when time runs backward

    @property
    def ends(self) -> Array:
        """The state after each step."""
        return self.coefficients.sum(axis=2)

    def samples(self, per_step: int) -> Array:
        """Return evenly spaced states in each step, ending with the step's last."""
        values = self.coefficients @ _even_powers(per_step, self.coefficients.shape[2])
        return values.transpose(0, 2, 1).reshape(-1, values.shape[1])

    def first(self, steps: int, fraction: float = 1.0) -> "Arc":
        """Keep this many steps, and of the last one only this fraction."""
        coefficients, durations = self.coefficients[:steps].copy(), self.durations[:steps].copy()
        coefficients[-1] *= fraction ** np.arange(coefficients.shape[2])
        durations[-1] *= fraction
        return Arc(coefficients, durations)

    def state(self, step: int, fraction: float) -> Array:
        return self.coefficients[step] @ fraction ** np.arange(self.coefficients.shape[2])

    def integral(self, integrand: Callable[[Array], Array]) -> float:
        """Integrate a function of the state over time, by Gauss-Legendre quadrature on each step."""
        powers, weights = _gauss(self.coefficients.shape[2])
        return float(self.durations @ integrand((self.coefficients @ powers).transpose(1, 0, 2)) @ weights)

    def crossings(self, normal: Array, offset: float = 0.0) -> Iterator[tuple[int, float, bool]]:
        """Yield (step, fraction, rising) for each zero of normal . state + offset, in order.

        The signs of the Bernstein coefficients bound the number of zeros in a step, so a pair of
        crossings inside one step is not lost.
        """
        polynomials = normal @ self.coefficients
        polynomials[:, 0] += offset
        positive = polynomials @ _bernstein(polynomials.shape[1]) > 0
        changes = (positive[:, 1:] != positive[:, :-1]).sum(axis=1)
        changes_between = np.append(False, positive[1:, 0] != positive[:-1, -1])  # by rounding alone
        for step in np.flatnonzero(changes + changes_between).tolist():
            if changes_between[step]:
                yield step, 0.0, bool(positive[step, 0])
            if changes[step] == 1:
                rising = bool(positive[step, -1])
                yield step, _only_root(polynomials[step].tolist(), rising), rising
            elif changes[step]:
                yield from ((step, *root) for root in _all_roots(polynomials[step]))


def _only_root(coefficients: list[float], rising: bool) -> float:
    """Newton's method, kept inside a bracket."""
    low, high, root = 0.0, 1.0, 0.5
    for _ in range(80):
        value = slope = 0.0
        for coefficient in reversed(coefficients):
            slope = slope * root + value
            value = value * root + coefficient
        low, high = (low, root) if (value > 0) == rising else (root, high)
        step = value / slope if slope else 1.0
        if abs(step) < 1e-10 and low <= root - step <= high:
            return root - step
        root = root - step if low < root - step < high else (low + high) / 2
    return root


def _all_roots(coefficients: Array) -> list[tuple[float, bool]]:
    polynomial = np.polynomial.Polynomial(coefficients).trim(1e-17 * np.abs(coefficients).max())
    slope = polynomial.deriv()
    roots = sorted(root.real for root in map(complex, polynomial.roots()) if root.imag == 0 and 0 <= root.real < 1)
    return [(float(root - polynomial(root) / slope(root)), bool(slope(root) > 0)) for root in roots if slope(root)]


@cache
def _even_powers(count: int, size: int) -> Array:
    return np.vander(np.arange(1, count + 1) / count, size, increasing=True).T


@cache
def _gauss(size: int) -> tuple[Array, Array]:
    nodes, weights = np.polynomial.legendre.leggauss(QUADRATURE_NODES)
    return np.vander((nodes + 1) / 2, size, increasing=True).T, weights / 2


@cache
def _bernstein(size: int) -> Array:
    return np.array([[comb(k, j) / comb(size - 1, j) for k in range(size)] for j in range(size)])

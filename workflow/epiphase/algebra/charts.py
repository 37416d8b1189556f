"""Charts: the maps from local coordinates, through any blow-ups, to homogeneous coordinates (X, Y, Z).

The plane is Z > 0, with (x, y) = (X, Y) / Z, and the circle at infinity is Z = 0. The compactification
follows Dumortier, Llibre and Artés, Qualitative Theory of Planar Differential Systems, chapter 5.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike, NDArray

from epiphase.algebra.germ import Germ, collect, on_axis
from epiphase.algebra.numbers import Number, real_roots, sign

Array = NDArray[np.float64]

_QUARTER_TURN = np.array([[0.0, -1.0], [1.0, 0.0]])
_AT_INFINITY = np.array([[0.0, 0.0, 1.0], [0.0, -1.0, 0.0], [1.0, 0.0, 0.0]])  # (v, u, 1) to (1, -u, v)


@dataclass(frozen=True)
class Chart:
    """Projective maps, outermost first, with the blow-up (r, u) -> (r^a, r^b u) between each two."""

    frames: tuple[list[list[float]], ...] = ([[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]],)
    weights: tuple[tuple[int, int], ...] = ()

    def then(self, matrix: ArrayLike = ((1, 0), (0, 1)), origin: ArrayLike = (0, 0)) -> "Chart":
        """Follow this chart by the affine change: old coordinates = origin + matrix @ new ones."""
        frame = np.eye(3)
        frame[:2, :2], frame[:2, 2] = matrix, origin
        return Chart((*self.frames[:-1], (self.frames[-1] @ frame).tolist()), self.weights)

    def turned(self, quarters: int) -> "Chart":
        return self.then(np.linalg.matrix_power(_QUARTER_TURN, quarters % 4)) if quarters % 4 else self

    def blown_up(self, weights: tuple[int, int]) -> "Chart":
        return Chart((*self.frames, *Chart().frames), (*self.weights, weights))

    @cached_property
    def _inverses(self) -> Array:
        return np.linalg.inv(self.frames).astype(float)

    def to_global(self, local: ArrayLike) -> Array:
        """Map rows (x, y) of this chart to rows (X, Y, Z), not normalised."""
        x, y = np.asarray(local, dtype=float).T
        for frame, (a, b) in zip(self.frames[:0:-1], self.weights[::-1], strict=True):
            r, u, _ = np.dot(frame, [x, y, np.ones_like(x)])
            x, y = r**a, r**b * u
        return np.dot(self.frames[0], [x, y, np.ones_like(x)]).T

    def to_local(self, points: Array) -> tuple[Array, Array]:
        """Map rows (X, Y, Z) into this chart. Points that it does not cover become NaN."""
        with np.errstate(all="ignore"):
            x, y, z = self._inverses[0] @ points.T
            z = np.where(z > 0, z, np.nan)
            x, y = x / z, y / z
            for inverse, (a, b) in zip(self._inverses[1:], self.weights, strict=True):
                r = np.where(x > 0, x, np.nan) ** (1 / a)
                x, y, _ = inverse @ [r, y / r**b, np.ones_like(r)]
        return x, y


@dataclass(frozen=True)
class Site:
    """A germ, and the chart that says where it lies."""

    germ: Germ
    chart: Chart

    def at(self, x: Number, y: Number) -> "Site":
        return Site(self.germ.at(x, y), self.chart.then(origin=(float(x), float(y))))

    def turned(self, quarters: int) -> "Site":
        return Site(self.germ.turned(quarters), self.chart.turned(quarters))


def near_infinity(field: Germ) -> Germ:
    """Return the field in the coordinates v = 1/x, u = -y/x, with the usual rescaling of time.

    The disc is v >= 0, and the sign of u keeps the orientation. If every point at infinity is an
    equilibrium, time is rescaled once more, so that orbits cross v = 0.
    """
    degree = field.degree
    p, q = ({(degree - i - j, j): -c if j % 2 else c for (i, j), c in part.items()} for part in (field.p, field.q))
    inward = {(i + 1, j): -c for (i, j), c in p.items()}
    along = collect([*((key, -c) for key, c in q.items()), *(((i, j + 1), -c) for (i, j), c in p.items())])
    return Germ(inward, along).without_power_of_x()


def special_points(germ: Germ) -> list[Number]:
    """Return the points of the y axis where the field vanishes or, if the axis is not invariant, touches it."""
    return real_roots(on_axis(germ.q if germ.keeps(1) else germ.p, 1), germ.number_field)


def sites_at_infinity(field: Germ) -> Iterator[Site]:
    """Yield the special points of the circle at infinity, each in the nearest of the four charts."""
    for quarters in range(4):
        frame = np.array(Chart().turned(quarters).frames[0]) @ _AT_INFINITY
        side = Site(near_infinity(field.turned(quarters)), Chart((frame.tolist(),)))
        for u in special_points(side.germ):
            if sign(u + 1) > 0 and sign(u - 1) <= 0:
                yield side.at(0, u)


def symbolic_charts(
    equations: tuple[sp.Expr, ...], variables: tuple[sp.Symbol, ...], u: sp.Symbol, v: sp.Symbol
) -> dict[str, tuple[sp.Expr, sp.Expr]]:
    """Return (u', v') in the textbook's charts U1, (x, y) = (1, u)/v, and U2, (x, y) = (u, 1)/v."""
    degree = max(sp.Poly(equation, *variables).total_degree() for equation in equations)
    charts = {}
    for name, step in (("U1", 1), ("U2", -1)):
        place = dict(zip(variables[::step], (1 / v, u / v), strict=True))
        outward, across = (v**degree * equation.xreplace(place) for equation in equations[::step])
        charts[name] = (sp.expand(across - u * outward), sp.expand(-v * outward))
    return charts

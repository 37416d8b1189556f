"""Floating-point models of the flow beside a singular point: invariant manifolds and trapping regions."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import inf

import numpy as np
from numpy.polynomial.polynomial import polyval, polyval2d
from numpy.typing import NDArray

from epiphase.algebra.charts import Chart, Site
from epiphase.algebra.elementary import Ray, eigenvalues, eigenvector
from epiphase.algebra.germ import Germ, Polynomial, balancing_scale
from epiphase.flow.arc import Array

Mask = NDArray[np.bool_]

SERIES_ORDER = 10
MANIFOLD_ERROR = 1e-13  # of a manifold's series, relative to its radius
CENTRE_MANIFOLD_ERROR = 1e-7  # its series diverges, but the flow damps the error at once
FUNNEL_SLOPE = 0.05
STRIP_WIDTH = 0.01


@dataclass(frozen=True)
class Branch:
    """Half of an invariant manifold: the graph w = series(r), 0 < r <= radius, in its chart."""

    chart: Chart
    series: list[float]
    radius: float
    is_centre: bool
    is_straight: bool = False  # shown exactly to lie on an invariant line

    def path(self, count: int = 12, radius: float | None = None) -> Array:
        """Return points from the singular point out to the end of the branch."""
        r = np.linspace(0, radius or self.radius, count)
        return self.chart.to_global(np.column_stack([r, polyval(r, self.series)]))

    @cached_property
    def tip(self) -> Array:
        return self.path(2)[-1]

    def offsets(self, points: Array) -> Array:
        """Return each point's distance from the branch divided by r, or NaN if it is not alongside."""
        r, w = self.chart.to_local(points)
        r = np.where((r > 0) & (r <= self.radius), r, np.nan)
        with np.errstate(over="ignore"):
            return np.abs(w - polyval(r, self.series)) / r


@dataclass(frozen=True)
class Ellipse:
    """The unit disc of a chart, in which a quadratic Lyapunov function shows that all orbits tend to the point."""

    chart: Chart
    direction: int  # of time

    def captures(self, points: Array, direction: int) -> Mask | None:
        return np.hypot(*self.chart.to_local(points)) < 1 if direction == self.direction else None

    def outline(self) -> Array:
        angles = np.linspace(0, 2 * np.pi, 24, endpoint=False)
        return self.chart.to_global(np.column_stack([np.cos(angles), np.sin(angles)]))


@dataclass(frozen=True)
class Funnel:
    """A narrow cone about a centre manifold that draws its neighbours in and carries them to the point."""

    branch: Branch
    direction: int

    def captures(self, points: Array, direction: int) -> Mask | None:
        return self.branch.offsets(points) < FUNNEL_SLOPE if direction == self.direction else None

    def outline(self) -> Array:
        return self.branch.path(4)


@dataclass(frozen=True)
class Strip:
    """The band along a dicritical divisor where the flow is so nearly uniform that it must reach it."""

    chart: Chart
    radial: list[list[float]]
    angular: list[list[float]]

    def captures(self, points: Array, direction: int) -> Mask | None:
        r, u = self.chart.to_local(points)
        with np.errstate(all="ignore"):
            speed = polyval2d(r, u, self.radial)
            landing = u - r * polyval2d(r, u, self.angular) / speed
            uniform = [np.abs(polyval(place, self.radial[0]) / speed - 1) < 0.1 for place in (u, landing)]
            return (r < STRIP_WIDTH) & (direction * speed < 0) & (np.abs(landing - u) < 0.1) & uniform[0] & uniform[1]

    def outline(self) -> Array:
        return self.chart.to_global([[STRIP_WIDTH, u] for u in (-2, 0, 2)])


def table(polynomial: Polynomial) -> Array:
    """Return the coefficients as an array, indexed by the powers of x and y."""
    result = np.zeros(np.max([(1, 1), *polynomial], axis=0) + 1)
    for powers, coefficient in polynomial.items():
        result[powers] = float(coefficient)
    return result


def dominance_radius(leading: float, later: list[float] | Array, limit: float) -> float:
    """Return a radius r <= limit at which |later[0]| r + |later[1]| r² + ... is under half of |leading|."""
    sizes = [abs(term) / abs(leading) for term in later]
    radius = min([limit, *((0.5 / size) ** (1 / power) for power, size in enumerate(sizes, 1) if size)])
    while sum(size * radius**power for power, size in enumerate(sizes, 1)) > 0.5:
        radius *= 0.85
    return float(radius)


def _nonlinear_sizes(germ: Germ) -> list[float]:
    """Bound the terms of degree 2, 3, ... on the unit circle."""
    sizes = np.zeros((2, max(germ.degree, 1) + 1))
    for row, part in enumerate((germ.p, germ.q)):
        for (i, j), coefficient in part.items():
            sizes[row, i + j] += abs(coefficient)
    return list(np.hypot(*sizes)[2:])


def ellipse(site: Site, limit: float) -> Ellipse:
    """Build the trap of a hyperbolic node or focus. If it comes out small, try again in better units."""
    germ = site.germ.rounded()
    trace, determinant = float(site.germ.trace), float(site.germ.determinant)
    axes = _lyapunov_axes(germ, trace, determinant, limit)
    if abs(np.linalg.det(axes)) < (limit / 16) ** 2:
        units = np.diag(balancing_scale(site.germ))
        longest = inf if site.chart.weights else limit / units.max()
        balanced = units @ _lyapunov_axes(
            germ.in_basis((units[0, 0], 0.0), (0.0, units[1, 1])), trace, determinant, min(longest, 1.0)
        )
        axes = max(axes, balanced, key=lambda option: abs(np.linalg.det(option)))
    return Ellipse(site.chart.then(axes), 1 if trace < 0 else -1)


def _lyapunov_axes(germ: Germ, trace: float, determinant: float, limit: float) -> Array:
    """Return the axes of a level set of x'Sx, with A'S + SA = -I, inside which the linear part prevails."""
    a, b, c, d = map(float, germ.jacobian)
    form = np.array([[c * c + d * d, -a * c - b * d], [-a * c - b * d, a * a + b * b]]) + determinant * np.eye(2)
    stretch, axes = np.linalg.eigh(form)  # the form is 2 |trace| determinant S
    stretch = np.maximum(stretch, determinant)
    basis = axes * np.sqrt(stretch[0] / stretch)
    rate = abs(trace) * determinant / stretch[1]
    return basis * dominance_radius(rate, _nonlinear_sizes(germ.in_basis(*basis.T.tolist())), limit)


def strip(site: Site) -> Strip:
    return Strip(site.chart, table(site.germ.p).tolist(), table(site.germ.q).tolist())


def branch(ray: Ray, limit: float) -> Branch:
    """Expand a ray's manifold as a graph, by matching powers in the invariance equation Q = h'P."""
    assert ray.site is not None
    germ = ray.site.germ
    along, across = sorted(
        (value.real for value in eigenvalues(germ)),
        key=lambda value: abs(value) if ray.order > 1 else -value if ray.outgoing else value,
    )
    basis = (ray.direction, eigenvector(germ, across))
    local = germ.rounded().in_basis(*basis)
    p, q = table(local.p), table(local.q)
    p[1, 0], p[0, 1], q[1, 0], q[0, 1] = along, 0.0, 0.0, across
    size = max(SERIES_ORDER, ray.order + 3) + 1
    series, powers = np.zeros(size), np.arange(size)
    for power in range(2, size if q[:, 0].any() else 0):
        turning = np.convolve((series * powers)[1:], _along_graph(p, series))
        series[power] = (_along_graph(q, series)[power] - turning[power]) / (power * along - across)

    flow = _along_graph(p, series)
    radius = dominance_radius(flow[ray.order] or along or across, flow[ray.order + 1 :], limit)
    radius = dominance_radius(
        across if ray.order > 1 else max(abs(along), abs(across)), _nonlinear_sizes(local), radius
    )
    error = CENTRE_MANIFOLD_ERROR if ray.order > 1 else MANIFOLD_ERROR
    known = min(size - 1, germ.order or size)
    for power in (known - 1, known):
        if series[power] and power > 1:
            radius = min(radius, float(error / abs(series[power])) ** (1 / (power - 1)))
    return Branch(ray.site.chart.then(np.transpose(basis)), series.tolist(), radius, ray.order > 1)


def _along_graph(coefficients: Array, series: Array) -> Array:
    """Return the series of f(r, series(r)), by Horner's rule."""
    size = len(series)
    result = np.zeros(size)
    for column in coefficients.T[::-1, :size]:
        result = np.convolve(result, series)[:size]
        result[: len(column)] += column
    return result


def straightened(manifold: Branch, site: Site, lines: list[tuple[float, float]]) -> Branch:
    """Mark a branch as straight if it lies on one of the invariant lines through the site."""
    x, y = site.chart.to_local(manifold.tip[None])
    # The rounding of the tip's position, seen from the point, limits what can be asked.
    slack = 1e-11 * np.hypot(x, y) + 1e-15 * np.abs(manifold.tip).max()
    straight = any(abs(x * b - y * a) <= slack * np.hypot(a, b) for a, b in lines)
    return replace(manifold, is_straight=straight)


def looks_straight(manifold: Branch) -> bool:
    return bool(polyval(manifold.radius, np.abs(manifold.series)) < 1e-11 * manifold.radius)

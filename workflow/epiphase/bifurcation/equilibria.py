"""Branches of equilibria in one parameter, and their folds, branch points and Hopf points."""

from collections.abc import Iterable
from itertools import pairwise, product

import numpy as np

from epiphase.bifurcation.continuation import Node, Steps, distinct, interpolated, on_polyline, polished, solve_many
from epiphase.bifurcation.elimination import Critical
from epiphase.bifurcation.family import Family
from epiphase.bifurcation.normal_forms import first_lyapunov_coefficient, minor, trace
from epiphase.bifurcation.record import BRANCH_POINT, FOLD, HOPF, Branch, SpecialPoint
from epiphase.flow.arc import Array

STEPS = Steps(largest=0.04)

_TICKS = (np.arange(7) + 0.43) / 7  # of the grid of guesses, in each of the three unknowns


def special_point(family: Family, kind: str, row: Array) -> SpecialPoint:
    point = SpecialPoint(kind, family.named(row[2:]), family.point(row))
    if kind == HOPF:
        partials = family.partials(row, natural=True)
        point.l1, point.frequency = float(first_lyapunov_coefficient(partials)), float(np.sqrt(minor(partials)))
    return point


def has_imaginary_eigenvalues(family: Family, rows: Array, margin: float = 1e-13) -> np.ndarray:
    """Tell a Hopf point from a neutral saddle, and from a point with a double zero eigenvalue."""
    d = family.partials(rows)
    return minor(d) > margin * sum(entry * entry for entry in (*d("x"), *d("y")))


def is_vertical(curve: list[Node]) -> bool:
    """Say whether a branch is a whole curve of equilibria at one parameter value."""
    *states, share = np.ptp([node.point for node in curve], axis=0)
    return bool(share < 1e-8 * max(states))


class Equilibria:
    def __init__(self, family: Family) -> None:
        self.family = family
        self.tracer = family.tracer(family.residual("equilibrium"), STEPS)
        self.curves: list[list[Node]] = []
        self.points: list[tuple[str, Array]] = []

    def add_seeds(self, rows: Iterable[Array]) -> None:
        for row in rows:
            is_new = self.family.holds(row) and not any(self.tracer.lies_on(row, curve) for curve in self.curves)
            if is_new and len(nodes := self.tracer.whole(row)) > 1:
                self.curves.append(nodes)

    def search(self, critical: Critical, explore: bool = True) -> None:
        """Solve each bifurcation's own equations, from the branches and from a grid that may find new ones."""
        family, solved = self.family, 0
        shares = critical.shares + ([] if critical.is_complete else _TICKS.tolist())
        guesses = self._grid(shares if explore else [])
        found = {kind: np.empty((0, 3)) for kind in (BRANCH_POINT, FOLD, HOPF)}
        while len(guesses) or solved < len(self.curves):
            guesses = np.vstack([guesses, *(node.point for curve in self.curves[solved:] for node in curve)])
            solved = len(self.curves)
            for kind in found:
                family.check_time()
                likely = guesses[critical.allows(HOPF if kind == HOPF else FOLD, guesses[:, 2], STEPS.largest)]
                rows = solve_many(family.residual(kind), likely, 30 if kind == HOPF else 45)
                found[kind] = distinct(np.vstack([found[kind], rows[family.holds(rows)]]), 1e-8)
            found = {kind: rows[[self._is_isolated(kind, row) for row in rows]] for kind, rows in found.items()}
            crossings = found[BRANCH_POINT]
            found[FOLD] = found[FOLD][[not (np.abs(crossings - row).max(axis=1) < 1e-4).any() for row in found[FOLD]]]
            self.add_seeds([*found[FOLD], *found[HOPF], *(s for row in crossings for s in self._around(row))])
            guesses = guesses[:0]
        found[HOPF] = found[HOPF][has_imaginary_eigenvalues(family, found[HOPF])]
        for curve in filter(is_vertical, self.curves):  # the determinant vanishes all along it
            found[FOLD] = found[FOLD][[on_polyline(row, curve) is None for row in found[FOLD]]]
        self.points = [(kind, row) for kind, rows in found.items() for row in distinct(rows, 1e-7)]

    def _is_isolated(self, kind: str, row: Array) -> bool:
        """A condition that holds all along a branch, such as the zero trace of a centre, marks no point."""
        if kind == BRANCH_POINT:
            node = self.family.tracer(self.family.residual(kind), STEPS).node(row)
        else:
            node = self.tracer.node(row)
        if node is None:
            return True
        beside = solve_many(self.family.residual(kind), row + 2e-3 * np.outer([1, -1], node.tangent), 40)
        return int((np.abs(np.linalg.norm(beside - row, axis=1) - 2e-3) < 1e-5).sum()) < 2

    def _grid(self, shares: list[float]) -> Array:
        family = self.family
        low, high = (family.low[:2], family.high[:2]) if not family.is_polynomial else ([-0.7] * 2, [0.7] * 2)
        states = [np.add(low, np.subtract(high, low) * share) for share in product(_TICKS, _TICKS)]
        return np.reshape([[*state.tolist(), share] for state in states for share in shares], (-1, 3))

    def _around(self, row: Array) -> Array:
        """Return points of both branches beside a branch point."""
        radius, residual = 2e-3, self.family.residual("equilibrium")

        def on_sphere(rows: Array) -> Array:
            return np.column_stack([residual(rows), np.linalg.norm(rows - row, axis=1) - radius])

        directions = np.array(list(product((-1.0, 0.1, 1.0), repeat=3)))
        return solve_many(on_sphere, row + radius * directions / np.linalg.norm(directions, axis=1)[:, None], 30)

    def at(self, share: float) -> Array:
        """Return the equilibria of the known branches at one parameter value."""
        guesses = [
            a.point + (b.point - a.point) * np.clip((share - a.point[2]) / (b.point[2] - a.point[2] or 1), 0, 1)
            for curve in self.with_special_points()
            for a, b in pairwise(curve)
            if (a.point[2] - share) * (b.point[2] - share) <= 0
        ]
        residual = self.family.residual("equilibrium")
        states = solve_many(
            lambda rows: residual(np.column_stack([rows, np.full(len(rows), share)])),
            np.reshape(guesses, (-1, 3))[:, :2],
        )
        rows = np.column_stack([states, np.full(len(states), share)])
        return rows[self.family.holds(rows)]

    def with_special_points(self) -> list[list[Node]]:
        curves = [list(curve) for curve in self.curves]
        for curve, (_, row) in product(curves, self.points):
            if (k := on_polyline(row, curve)) is not None and self.tracer.lies_on(row, curve, 1e-4):
                curve.insert(k + 1, Node(row, curve[k].tangent, curve[k].jacobian))
        return curves

    def branches(self) -> list[Branch]:
        """Each point carries the stability of the stretch that follows it."""
        branches = []
        for curve in self.with_special_points():
            rows = np.array([node.point for node in curve])
            middles = polished(interpolated(curve, 2)[1::2], self.tracer.residual)
            d = self.family.partials(np.vstack([middles, middles[-1]]))
            size = np.sqrt(np.abs(minor(d)))
            stability = np.select(
                [is_vertical(curve), minor(d) < 0, trace(d) < -1e-11 * size, trace(d) > 1e-11 * size],
                ["neutral", "saddle", "stable", "unstable"],
                "neutral",
            )
            states = list(map(self.family.point, rows))
            branches.append(
                Branch("equilibrium", self.family.values(rows[:, 2:])[:, 0].tolist(), states, stability.tolist())
            )
        return branches

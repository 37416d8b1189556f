"""Folds of cycles as zeros of a shooting function, for continuation in two parameters."""

from dataclasses import dataclass
from math import log

import numpy as np

from epiphase.bifurcation.family import Family
from epiphase.flow.arc import Arc, Array
from epiphase.flow.filippov import spread_along
from epiphase.flow.integrator import Flow
from epiphase.flow.space import plane_system

LONGEST_PERIOD = 4.0  # as a multiple of the last period found; a longer orbit has missed the section
MAX_STEPS = 20_000
STRAY = 0.02  # in the scaled state, past the box; lets a cycle be followed until it is seen to leave


@dataclass(frozen=True)
class Shot:
    period: float
    log_multiplier: float
    arcs: list[Arc]

    def path(self, per_step: int = 8) -> Array:
        """Return points of the cycle, (count, variables), in units of the family's scale."""
        return np.vstack([arc.samples(per_step) for arc in self.arcs])


class Shooter:
    """Represents a cycle by its farthest point in one direction, where the flow is square to that direction.

    The line through the point in that direction is then a section that is always transversal.
    """

    def __init__(self, family: Family, direction: Array, period: float) -> None:
        self.family, self.direction, self.period = family, direction, period
        self.normal = np.array([-direction[1], direction[0]])
        self.system, _ = plane_system(family.model, family.scale)
        self._steps = 0  # of the last orbit that returned
        self._last: tuple[bytes, list[Arc] | None] = (b"", None)
        corners = family.state(np.array([family.low - STRAY, family.high + STRAY])) / family.scale
        self._bounds = corners.T.tolist()  # beyond them an orbit has strayed

    def _start(self, row: Array) -> tuple[Array, Array, Array]:
        """Return the scaled state of a row, all the parameters, and the velocity."""
        family = self.family
        start, values = (
            family.state(row) / family.scale,
            np.array([*family.scale, *family.all_values(family.shares(row))]),
        )
        return start, values, np.array(self.system.scalar_rate(start, values))

    def velocity(self, row: Array) -> Array:
        _, _, velocity = self._start(row)
        return velocity

    def _orbit(self, start: Array, values: Array, velocity: Array) -> list[Arc] | None:
        if self._last[0] != (key := start.tobytes() + values.tobytes()):
            self._last = (key, self._first_return(start, values, float(velocity.dot(self.normal)) > 0))
        return self._last[1]

    def _first_return(self, start: Array, values: Array, rising: bool) -> list[Arc] | None:
        arcs: list[Arc] = []
        elapsed, steps, farthest = 0.0, 0, 0.0
        (left, right), (bottom, top) = self._bounds
        flow = Flow(self.system, values, self.family.numerics)
        for arc in flow.arcs(start, 1, self._steps and self._steps + 3):
            away = np.abs(arc.ends - start)
            for step, fraction in arc.crossings(self.normal, -float(self.normal.dot(start)), rising):
                if steps + step:
                    last = arc.first(step + 1, fraction)
                    # A true return comes back much nearer than the orbit has been.
                    if 2 * max(map(abs, (last.ends[-1] - start).tolist())) < away[:step].max(initial=farthest):
                        self._steps = steps + step + 1
                        return [*arcs, last]
            arcs.append(arc)
            elapsed, steps, farthest = elapsed + abs(arc.durations.sum()), steps + len(away), away.max(initial=farthest)
            x, y = arc.ends[-1].tolist()
            is_inside = left <= x <= right and bottom <= y <= top
            if elapsed > LONGEST_PERIOD * self.period or steps > MAX_STEPS or not is_inside:
                break
        return None

    def shot(self, row: Array) -> Shot | None:
        start, values, velocity = self._start(row)
        arcs = self._orbit(start, values, velocity)
        if arcs is None:
            return None
        spread = spread_along(arcs, lambda states: self.system.divergence(states, values)[0])
        fluxes = self.normal.dot(velocity), self.normal.dot(self.system.scalar_rate(arcs[-1].ends[-1], values))
        period = abs(float(sum(arc.durations.sum() for arc in arcs)))
        return Shot(period, spread + log(abs(fluxes[0] / fluxes[1])), arcs)

    def log_multiplier(self, row: Array) -> float:
        shot = self.shot(row)
        return np.nan if shot is None else shot.log_multiplier

    def fold_residual(self, rows: Array) -> Array:
        return np.array([[*self._equations(row), self.log_multiplier(row)] for row in rows])

    def _equations(self, row: Array) -> list[float]:
        """Both are divided by the speed, which removes the equilibria from their zeros."""
        start, values, velocity = self._start(row)
        arcs, speed = self._orbit(start, values, velocity), np.hypot(*velocity)
        miss = np.nan if arcs is None else self.direction.dot(arcs[-1].ends[-1] - start)
        return [self.direction.dot(velocity) / speed, miss / speed]

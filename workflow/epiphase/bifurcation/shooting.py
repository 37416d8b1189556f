"""Limit cycles as zeros of a shooting function, for continuation in the parameters."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from math import log

import numpy as np
import sympy as sp

from epiphase.bifurcation.family import Family
from epiphase.flow.arc import Arc, Array
from epiphase.flow.integrator import Flow
from epiphase.flow.space import plane_system
from epiphase.flow.system import System, vectorised

LONGEST_PERIOD = 4.0  # as a multiple of the last period found; a longer orbit has missed the section
MAX_STEPS = 20_000


@dataclass(frozen=True)
class Shot:
    period: float
    log_multiplier: float
    arcs: list[Arc]

    def path(self, per_step: int = 8) -> Array:
        return np.vstack([arc.samples(per_step) for arc in self.arcs])


@lru_cache(maxsize=16)
def _divergence(system: System) -> Callable[..., Array]:
    return vectorised([sp.Add(*map(sp.diff, system.equations, system.variables))], system.variables, system.parameters)


class Shooter:
    """Represents a cycle by its farthest point in one direction, where the flow is square to that direction.

    The line through the point in that direction is then a section that is always transversal.
    """

    def __init__(self, family: Family, direction: Array, period: float, time: int = 1) -> None:
        self.family, self.direction, self.period, self.time = family, direction, period, time
        self.normal = np.array([-direction[1], direction[0]])
        self.system, _ = plane_system(family.model, family.scale)
        self._last: tuple[bytes, list[Arc] | None] = (b"", None)

    def _values(self, row: Array) -> Array:
        return np.array([*self.family.scale, *self.family.all_values(row[2:])])

    def velocity(self, row: Array) -> Array:
        return np.array(self.system.scalar_rate(self.family.state(row) / self.family.scale, self._values(row)))

    def _orbit(self, row: Array) -> list[Arc] | None:
        if self._last[0] != row.tobytes():
            self._last = (row.tobytes(), self._first_return(row))
        return self._last[1]

    def _first_return(self, row: Array) -> list[Arc] | None:
        start = self.family.state(row) / self.family.scale
        rising = bool(self.time * (self.velocity(row) @ self.normal) > 0)
        arcs: list[Arc] = []
        elapsed, steps, farthest = 0.0, 0, 0.0
        for arc in Flow(self.system, self._values(row), self.family.numerics).arcs(start, self.time):
            away = np.maximum.accumulate(np.abs(arc.ends - start).max(axis=1))
            for step, fraction in arc.crossings(self.normal, -self.normal @ start, rising):
                # A true return comes back much nearer than the orbit has been.
                if np.abs(arc.state(step, fraction) - start).max() < 0.5 * max(farthest, away[step - 1] * (step > 0)):
                    return [*arcs, arc.first(step + 1, fraction)]
            arcs.append(arc)
            elapsed, steps, farthest = elapsed + abs(arc.durations.sum()), steps + len(away), max(farthest, away[-1])
            if elapsed > LONGEST_PERIOD * self.period or steps > MAX_STEPS or self._has_strayed(arc.state(-1, 1.0)):
                break
        return None

    def _has_strayed(self, state: Array) -> bool:
        return not self.family.holds(
            np.append(self.family.scaled_state(state * self.family.scale), self.family.low[2:]), 0.02
        )

    def _miss(self, row: Array) -> float:
        arcs = self._orbit(row)
        return np.nan if arcs is None else float(self.direction @ (arcs[-1].state(-1, 1.0) - arcs[0].state(0, 0.0)))

    def shot(self, row: Array) -> Shot | None:
        arcs, values = self._orbit(row), self._values(row)
        if arcs is None:
            return None
        spread = sum(arc.integral(lambda states: _divergence(self.system)(states, values)[0]) for arc in arcs)
        before, after = (
            abs(self.normal @ self.system.scalar_rate(state, values))
            for state in (arcs[0].state(0, 0.0), arcs[-1].state(-1, 1.0))
        )
        period = abs(float(sum(arc.durations.sum() for arc in arcs)))
        return Shot(period, self.time * (spread + log(before / after)), arcs)

    def log_multiplier(self, row: Array) -> float:
        shot = self.shot(row)
        return np.nan if shot is None else shot.log_multiplier

    def residual(self, rows: Array) -> Array:
        return np.array([self._equations(row) for row in rows])

    def fold_residual(self, rows: Array) -> Array:
        return np.array([[*self._equations(row), self.log_multiplier(row)] for row in rows])

    def _equations(self, row: Array) -> list[float]:
        """Both are divided by the speed, which removes the equilibria from their zeros."""
        velocity = self.velocity(row)
        speed = np.hypot(*velocity)
        return [self.direction @ velocity / speed, self._miss(row) / speed]

    def recentred(self, row: Array) -> tuple["Shooter", Array] | None:
        """Represent the same cycle by its point farthest from its slowest one, in contracting time."""
        shot = self.shot(row)
        if shot is None:
            return None
        return shooter_for(self.family, shot.path(16), row[2:], shot.period, shot.log_multiplier)


def shooter_for(
    family: Family, path: Array, shares: Array, period: float, log_multiplier: float
) -> tuple[Shooter, Array]:
    """Return a shooter for a closed path in the scaled variables, and a guess at the cycle's unknowns."""
    system, _ = plane_system(family.model, family.scale)
    slowest = path[np.hypot(*system.rate(path.T, [*family.scale, *family.all_values(shares)])).argmin()]
    farthest = path[np.hypot(*(path - slowest).T).argmax()]
    direction = (farthest - slowest) / np.hypot(*(farthest - slowest))
    shooter = Shooter(family, direction, period, 1 if log_multiplier < 1 else -1)
    return shooter, np.append(family.scaled_state(farthest * family.scale), shares)

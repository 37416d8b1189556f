"""Branches of limit cycles in one parameter, and their folds."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import exp, pi

import numpy as np

from epiphase.bifurcation.continuation import SAME_POINT, Node, Steps, Tracer
from epiphase.bifurcation.family import ROUNDING, SHARE, Family
from epiphase.bifurcation.normal_forms import minor
from epiphase.bifurcation.record import CYCLE_FOLD, Branch, SpecialPoint
from epiphase.bifurcation.shooting import Shooter, Shot, shooter_for
from epiphase.flow.arc import Array

STEPS = Steps(largest=0.025, smallest=2e-7, turn=0.2, tolerance=1e-10, difference=1e-7, most=400)
HOPF_AMPLITUDE = 2e-3  # of the first cycle of a branch, in the scaled variables
SMALLEST_AMPLITUDE = 1e-3  # in the scaled variables; a cycle that shrinks below it has reached its Hopf point
STEEPEST_MULTIPLIER = 3.0  # its logarithm, beyond which time is reversed
NEUTRAL = 1e-9  # a smaller logarithm of a multiplier is the integrator's noise, and has no sign
FOLD_RESIDUAL = 1e-3  # a change of sign that leaves a larger logarithm is a jump, and no fold
LARGEST_LOGARITHM = 709.0  # exp overflows soon after it
MAX_RESTARTS = 12
# Shares of the parameter's range.
SAME_HOPF = 1e-3  # a branch that shrank to nothing this near a Hopf point is the one born there
STALLED = 2e-6  # over four cycles; with a growing period, the branch has all but reached its loop
LOOP_SLIVER, END_SLIVER = 1e-4, 5e-3  # how far a branch may go on past its last cycle: toward a loop, and at any end
# Relative to a cycle's period or extent.
PERIOD_GROWTH = 1.03  # over four cycles; tells the approach to a loop from a fold, where the share stalls too
SAME_PERIOD = 1e-3  # toward a Hopf point the period hardly changes
SPAN_REACH, SPAN_SLACK = 0.6, 0.02  # of two neighbours' difference, and of the cycle's size: room for a branch's bend

_ALONG_SHARE = np.eye(3)[SHARE]

Extent = list[tuple[float, float]]  # the least and greatest value of each variable


def extent_of(path: Array) -> Extent:
    return [(float(values.min()), float(values.max())) for values in path.T]


@dataclass(frozen=True)
class Cycle:
    row: Array  # of its farthest point in the shooter's direction
    shot: Shot
    shooter: Shooter

    @property
    def share(self) -> float:
        return float(self.row[SHARE])

    @cached_property
    def extent(self) -> Extent:
        return extent_of(self.shot.path(24) * self.shooter.family.scale)

    @cached_property
    def amplitude(self) -> float:
        return float(np.ptp(self.shot.path(2), axis=0).max())

    def as_fold(self) -> SpecialPoint:
        family = self.shooter.family
        values, state = family.named(family.shares(self.row)), tuple(family.state(self.row).tolist())
        return SpecialPoint(CYCLE_FOLD, values, state, period=self.shot.period, extent=self.extent)


class CycleBranches:
    def __init__(self, family: Family) -> None:
        self.family = family
        self.branches: list[list[Cycle]] = []
        self.folds: list[Cycle] = []
        self.open_ends: list[Cycle] = []  # where a branch could not be continued, as beside a loop
        self.exits: list[Cycle] = []  # where one leaves the window
        self.hopf_ends: list[Array] = []  # the rows at which one shrinks to a point

    def start_at_hopf(self, row: Array) -> None:
        gaps = (np.abs(row - end) for end in self.hopf_ends)
        if any(gap.max() < 10 * HOPF_AMPLITUDE and gap[SHARE] < SAME_HOPF for gap in gaps):
            return
        family, d = self.family, self.family.partials(row)
        (a, _), (b, _) = d("x"), d("y")
        shooter = Shooter(family, np.array([1.0, 0.0]), 2 * pi / float(np.sqrt(minor(d))))
        for amplitude in (HOPF_AMPLITUDE, HOPF_AMPLITUDE / 10):
            offset = np.array([b, -a]) * amplitude / np.hypot(a, b) * np.sign(b)  # there x' = 0 to first order
            guess = np.append(family.scaled_state(family.state(row) + offset * family.scale), row[SHARE])
            outward = (guess - row) / np.linalg.norm(guess - row)
            start = self._tracer(shooter).corrected(guess, outward)
            if start is not None and family.holds(start):
                self.branches.append(self._walk(shooter, start, outward))
                return

    def start_at_cycle(self, path: Array, share: float, period: float, log_multiplier: float) -> None:
        shooter, guess = shooter_for(self.family, path, np.array([share]), period, log_multiplier)
        start = self._tracer(shooter).corrected(guess, _ALONG_SHARE)
        if start is not None:
            forward = self._walk(shooter, start, _ALONG_SHARE)
            is_closed = len(forward) > 4 and forward[-1] is forward[0]
            backward = [] if is_closed else self._walk(shooter, start, -_ALONG_SHARE)
            self.branches.append(backward[:0:-1] + forward)

    def _tracer(self, shooter: Shooter) -> Tracer:
        return self.family.tracer(shooter.residual, STEPS)

    def _walk(self, shooter: Shooter, row: Array, heading: Array) -> list[Cycle]:
        """Follow a branch one way. A change of section or of time's direction starts the walk afresh."""
        shot = shooter.shot(row)
        if shot is None:
            return []
        cycles = [Cycle(row, shot, shooter)]
        for _ in range(MAX_RESTARTS):
            count = len(cycles)
            if self._walk_with(shooter, row, heading, cycles):
                return cycles
            changed = shooter.recentred(cycles[-1].row)
            if changed is None or (len(cycles) < count + 2 and count > 1):
                break
            shooter, guess = changed
            corrected = self._tracer(shooter).corrected(guess, _ALONG_SHARE)
            if corrected is None or len(cycles) < 2:
                break
            row, heading = corrected, _ALONG_SHARE * (cycles[-1].share - cycles[-2].share)
        self.open_ends.append(cycles[-1])
        return cycles

    def _walk_with(self, shooter: Shooter, row: Array, heading: Array, cycles: list[Cycle]) -> bool:
        """Add cycles, and say whether the branch came to a proper end."""
        tracer = self._tracer(shooter)
        before = tracer.node(row, heading)
        if before is None:
            return False
        first_period = shooter.period = cycles[-1].shot.period
        for node in tracer.walk(before, min(cycles[-1].amplitude / 8, STEPS.largest / 4)):
            shot = shooter.shot(node.point)
            if shot is None:
                return False
            cycle = Cycle(node.point, shot, shooter)
            is_reborn = bool(shooter.velocity(node.point) @ shooter.velocity(before.point) < 0)
            if is_reborn or cycle.amplitude < min(SMALLEST_AMPLITUDE, cycles[-1].amplitude):
                self.hopf_ends.append(self._hopf_between(before, node, is_reborn, shooter))
                return True
            self._add_folds(tracer, shooter, before, node, cycles, cycle)
            cycles.append(cycle)
            before, shooter.period = node, shot.period
            if self._closes(cycles):
                return True
            if not self._is_inside(cycle):
                self.exits.append(cycle)
                return True
            if shooter.time * shot.log_multiplier > STEEPEST_MULTIPLIER or shot.period > 2 * first_period:
                return False
            if self._has_converged(cycles):
                self.open_ends.append(cycle)
                return True
        if tracer.ending == "edge" and SAME_POINT < cycles[-1].share < 1 - SAME_POINT:
            self.exits.append(cycles[-1])
        return tracer.ending in ("edge", "closed")

    def _hopf_between(self, before: Node, after: Node, is_past: bool, shooter: Shooter) -> Array:
        near, far = (np.hypot(*shooter.velocity(node.point)) for node in (before, after))
        return (before.point * far + after.point * near) / (near + far) if is_past else after.point

    def _is_inside(self, cycle: Cycle) -> bool:
        states = self.family.scaled_state(cycle.shot.path(2) * self.family.scale)
        return bool(self.family.holds(np.column_stack([states, np.full(len(states), 0.5)]), SAME_POINT).all())

    @staticmethod
    def _has_converged(cycles: list[Cycle]) -> bool:
        """Beside a loop the period grows while the parameter hardly moves."""
        recent = cycles[-4:]
        is_stalled = len(cycles) > 4 and np.ptp([c.share for c in recent]) < STALLED
        return is_stalled and recent[-1].shot.period > PERIOD_GROWTH * recent[0].shot.period

    @staticmethod
    def _closes(cycles: list[Cycle]) -> bool:
        """Say whether the branch is an isola that has just come back to its first cycle."""
        first, last = cycles[0], cycles[-1]
        if len(cycles) < 8 or not _spans(cycles[-2], last, first.share, first.shot.period, first.extent):
            return False
        if first.shot.log_multiplier * last.shot.log_multiplier < 0:
            return False
        cycles[-1] = first
        return True

    def _add_folds(
        self, tracer: Tracer, shooter: Shooter, before: Node, after: Node, cycles: list[Cycle], new: Cycle
    ) -> None:
        """Locate a change of stability, or two close ones where the multiplier dips toward 1."""
        values = [cycles[-1].shot.log_multiplier, new.shot.log_multiplier]
        nodes = [before, after]
        if (
            values[0] * values[1] > 0
            and len(cycles) > 1
            and abs(values[0]) < 2 * abs(cycles[-2].shot.log_multiplier - values[0])
            and not abs(cycles[-2].shot.log_multiplier) < abs(values[0]) < abs(values[1])
            and abs(values[0]) > NEUTRAL
        ):
            for share in (0.25, 0.5, 0.75):
                if (row := tracer.between(before, after, share)) is not None:
                    nodes.insert(-1, Node(row, before.tangent * (1 - share) + after.tangent * share, before.jacobian))
                    values.insert(-1, shooter.log_multiplier(row))
        for (first, low), (second, high) in pairwise(zip(nodes, values, strict=True)):
            if low * high < 0 and max(abs(low), abs(high)) > NEUTRAL:
                row = tracer.zero(first, second, shooter.log_multiplier)
                if row is not None and (shot := shooter.shot(row)) and abs(shot.log_multiplier) < FOLD_RESIDUAL:
                    self.folds.append(Cycle(row, shot, shooter))
                    cycles.append(self.folds[-1])

    def knows(self, share: float, period: float, extent: Extent, is_stable: bool) -> bool:
        return any(
            _spans(a, b, share, period, extent) and (a.shot.log_multiplier + b.shot.log_multiplier < 0) == is_stable
            for branch in self.branches
            for a, b in pairwise(branch)
        )

    def is_beyond_an_end(self, share: float, period: float) -> bool:
        """Say whether a cycle is the last sliver of a known branch, beside its loop or its Hopf point."""
        near_loop = any(abs(end.share - share) < LOOP_SLIVER and period > end.shot.period for end in self.open_ends)
        ends = [c for branch in self.branches for c in branch[:1] + branch[-1:] if abs(c.share - share) < END_SLIVER]
        return near_loop or any(abs(period / c.shot.period - 1) < SAME_PERIOD for c in ends)

    def records(self) -> list[Branch]:
        """Each point carries the stability of the stretch that follows it."""
        records = []
        for cycles in (branch for branch in self.branches if len(branch) > 1):
            rows, logs = np.array([c.row for c in cycles]), [c.shot.log_multiplier for c in cycles]
            records.append(
                Branch(
                    "cycle",
                    self.family.values(rows[:, SHARE]).tolist(),
                    [(x, y) for x, y in self.family.state(rows).tolist()],
                    ["stable" if a + b < 0 else "unstable" for a, b in pairwise([*logs, logs[-2]])],
                    [c.shot.period for c in cycles],
                    [exp(min(value, LARGEST_LOGARITHM)) for value in logs],
                    [c.extent for c in cycles],
                )
            )
        return records


def _spans(first: Cycle, second: Cycle, share: float, period: float, extent: Extent) -> bool:
    """Say whether a cycle lies on the stretch between two neighbours of a branch."""
    if not min(first.share, second.share) - ROUNDING <= share <= max(first.share, second.share) + ROUNDING:
        return False
    known = np.array([[c.shot.period, *np.ravel(c.extent)] for c in (first, second)])
    sizes = np.array([period, *np.repeat(np.ptp(extent, axis=1), 2)])
    misses = np.abs([period, *np.ravel(extent)] - known.mean(axis=0))
    return bool((misses <= SPAN_REACH * np.ptp(known, axis=0) + SPAN_SLACK * sizes).all())

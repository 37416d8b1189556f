"""One interface to both integrators: an orbit is a stream of arcs, read for as long as it is wanted."""

from collections.abc import Generator, Iterator
from itertools import chain, repeat

import numpy as np
from numpy.typing import ArrayLike

from epiphase.flow.arc import Arc, Array
from epiphase.flow.options import Numerics
from epiphase.flow.system import System

ARC_SIZES = (24, 32, 64, 128)  # in steps; most orbits end early, and the last size repeats
STIFF_PRODUCT = 2.5  # step times fastest rate of decay, above which stability limits the step
STIFF_STEPS = {True: 4000, False: 200}  # how many such steps cost as much as starting LSODA, by uses_heyoka


class Flow:
    """A system at fixed parameter values."""

    def __init__(self, system: System, values: Array, numerics: Numerics) -> None:
        self.system, self.values, self.tolerance = system, values, numerics.tolerance
        self.taylor = None
        if numerics.uses_heyoka:
            from epiphase.flow.taylor import compiled

            self.taylor = compiled(system, numerics.tolerance)

    @property
    def accuracy(self) -> float:
        """The error of one step, for a state of size one."""
        return max(self.tolerance, 1e-15 if self.taylor else 1e-13)

    def arcs(self, start: ArrayLike, direction: int = 1) -> Iterator[Arc]:
        """Yield the orbit of `start`. The stream ends only where the solution cannot be continued."""
        state = np.array(start, dtype=float)
        sizes = chain(ARC_SIZES, repeat(ARC_SIZES[-1]))
        if self.taylor:
            from epiphase.flow.taylor import taylor_arcs

            state, stiff = yield from self._until_stiff(
                taylor_arcs(self.taylor, self.values, state, direction, sizes), state, STIFF_STEPS[True]
            )
        from epiphase.flow.classical import classical_arcs

        if not (self.taylor and stiff):  # heyoka also stops on the edge of a root's domain, where SciPy goes on
            explicit = classical_arcs(self.system, self.values, state, direction, repeat(12), self.tolerance, False)
            state, stiff = yield from self._until_stiff(explicit, state, STIFF_STEPS[False])
        if stiff:
            yield from classical_arcs(self.system, self.values, state, direction, repeat(48), self.tolerance, True)

    def _until_stiff(
        self, arcs: Iterator[Arc], state: Array, patience: int
    ) -> Generator[Arc, None, tuple[Array, bool]]:
        """Pass arcs on until they end or have been stiff for too long. Return the last state, and which it was."""
        steps = stiff_steps = 0
        for arc in arcs:
            yield arc
            state = arc.state(-1, 1.0)
            steps += len(arc.durations)
            if steps > patience / 8:
                stiff_steps = stiff_steps + len(arc.durations) if self._is_stiff(state, arc) else 0
            if stiff_steps > patience:
                return state, True
        return state, False

    def _is_stiff(self, state: Array, arc: Arc) -> bool:
        jacobian = self.system.jacobian(state, self.values).reshape(len(state), -1) * arc.durations[-8:].mean()
        return bool(np.isfinite(jacobian).all() and np.linalg.eigvals(jacobian).real.min() < -STIFF_PRODUCT)

    def solution(self, start: ArrayLike, times: Array) -> Array:
        """Return the states at increasing times from zero on, with NaN past the end of the solution."""
        states = np.full((len(times), len(self.system.variables)), np.nan)
        elapsed, done = 0.0, 0
        for arc in self.arcs(start):
            ends = elapsed + np.cumsum(arc.durations)
            reached = int(np.searchsorted(times, ends[-1], side="right"))
            step = np.searchsorted(ends, times[done:reached])
            fraction = 1 - (ends[step] - times[done:reached]) / arc.durations[step]
            powers = fraction[:, None] ** np.arange(arc.coefficients.shape[2])
            states[done:reached] = np.einsum("kcp,kp->kc", arc.coefficients[step], powers)
            elapsed, done = ends[-1], reached
            if done == len(times):
                break
        return states

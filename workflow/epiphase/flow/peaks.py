"""The peaks of a solution, located on the integrator's dense output, and a curve that passes through them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from epiphase.flow.arc import Arc, Array

SAMPLES_PER_STEP = 8  # a step covers less than one oscillation, so these separate its turning points
ZOOM_POINTS, ZOOMS = 65, 5  # each zoom narrows a bracket 32 times; after five, rounding decides
FLAT = 1e-13  # relative to a value: a smaller change is rounding
LEAST_PROMINENCE = 1e-9  # relative to a peak: if the variable falls by less on either side, it is at rest
NOISE = 1e3  # the error that many steps gather, in units of the error of one step
COLUMNS = 2000  # a curve keeps its least and greatest value in each of so many spans of time, about one a pixel
MOST_PENDING = 200  # arcs whose samples are held before the curves are thinned


@dataclass(frozen=True)
class Peak:
    value: float
    time: float


@dataclass(frozen=True)
class Curve:
    time: list[float]
    values: list[float]


class PeakFinder:
    """Reads the arcs of one solution in order. `observe` maps states, as rows, to the quantities to watch."""

    def __init__(self, start: Array, until: float, observe: Callable[[Array], Array], accuracy: float) -> None:
        self.until, self.observe, self.accuracy = until, observe, accuracy
        first = observe(start[None])
        self.recent: list[tuple[Arc, Array]] = []  # the last two arcs, each with the times at which its steps end
        self.tail = np.column_stack([[0.0], first])  # the last samples, as rows of the time and the quantities
        self.size = float(np.abs(start).max())  # of the largest state so far, which bounds the absolute error
        # For each quantity: blocks of rows (time, value), and its turning points as (time, value, noise).
        self.samples: list[list[Array]] = [[np.array([[0.0, value]])] for value in first[0]]
        self.turns: list[list[tuple[float, float, float]]] = [[(0.0, value, 0.0)] for value in first[0].tolist()]

    def read(self, arc: Arc, ends: Array) -> None:
        self.recent = [*self.recent[-1:], (arc, ends)]
        times = (ends[:, None] - arc.durations[:, None] * np.linspace(1, 0, SAMPLES_PER_STEP + 1)[1:]).ravel()
        rows = np.column_stack([times, self.observe(arc.samples(SAMPLES_PER_STEP))])[times < self.until]
        if ends[-1] >= self.until:
            rows = np.vstack([rows, [self.until, *self._at(np.array([self.until]))[0]]])
        rows = rows[np.isfinite(rows).all(axis=1)]
        self.size = max(self.size, float(np.abs(rows[:, 1:]).max(initial=0)))
        # A peak may lie just inside either end of the series, so each end also serves as its own neighbour.
        is_first, is_last = len(self.tail) == 1, bool(ends[-1] >= self.until)
        joined = np.vstack([self.tail] * (1 + is_first) + [rows] + [rows[-1:]] * is_last)
        for quantity, blocks in enumerate(self.samples):
            blocks.append(rows[:, [0, 1 + quantity]])
            if len(blocks) > MOST_PENDING:
                blocks[:] = [self._thinned(np.vstack(blocks))]
            self._add_turns(quantity, joined[:, 0], joined[:, 1 + quantity])
        self.tail = joined[-2:]

    def _add_turns(self, quantity: int, times: Array, values: Array) -> None:
        slopes = np.sign(np.diff(values))
        turning = 1 + np.flatnonzero(slopes[:-1] != slopes[1:])
        when, heights = times[turning], values[turning]
        bend = 2 * heights - values[turning - 1] - values[turning + 1]
        if (is_top := bend > FLAT * np.abs(heights)).any():
            tops = turning[is_top]
            when[is_top], heights[is_top] = self._refined(quantity, times[tops - 1], times[tops + 1])
        noise = LEAST_PROMINENCE * np.abs(heights) + NOISE * self.accuracy * self.size
        self.turns[quantity] += zip(when.tolist(), heights.tolist(), noise.tolist(), strict=True)

    def _refined(self, quantity: int, low: Array, high: Array) -> tuple[Array, Array]:
        """Close in on a maximum in each bracket. No derivative is used, since a peak on a switch is a corner."""
        rows = np.arange(len(low))
        for _ in range(ZOOMS):
            times = np.linspace(low, high, ZOOM_POINTS, axis=1)
            values = np.nan_to_num(self._at(times.ravel())[:, quantity], nan=-np.inf).reshape(times.shape)
            best = values.argmax(axis=1)
            low, high = times[rows, np.maximum(best - 1, 0)], times[rows, np.minimum(best + 1, ZOOM_POINTS - 1)]
        return times[rows, best], values[rows, best]

    def _at(self, times: Array) -> Array:
        values = np.full((len(times), len(self.samples)), np.nan)
        for arc, ends in reversed(self.recent):
            if (inside := times <= ends[-1]).any():
                step = np.searchsorted(ends, times[inside])
                fraction = 1 - (ends[step] - times[inside]) / arc.durations[step]
                values[inside] = self.observe(arc.states(step, fraction))
        return values

    def _thinned(self, rows: Array) -> Array:
        columns = (rows[:, 0] * (COLUMNS / self.until)).astype(int)
        order = np.lexsort((rows[:, 1], columns))
        edges = np.flatnonzero(np.diff(columns[order]))
        return rows[np.unique([0, len(rows) - 1, *order[np.r_[0, edges, edges + 1, -1]]])]

    def maxima(self, quantity: int) -> list[Peak]:
        """Return the local maxima that the quantity rises to and falls from by more than the noise."""
        found, top = [], None
        bottom = self.turns[quantity][0][1]
        for turn in [*self.turns[quantity], (self.tail[-1, 0], self.tail[-1, 1 + quantity], 0.0)]:
            _, value, noise = turn
            if top is None:
                top, bottom = turn if value > bottom + noise else None, min(bottom, value)
            elif value > top[1] + FLAT * abs(value):
                top = turn
            elif value < top[1] - top[2]:
                found.append(Peak(top[1], top[0]))
                top, bottom = None, value
        return found

    def highest(self, quantity: int, last: Peak) -> Peak:
        """Return the greatest value up to the last one, either end included. Of equal peaks it is the first."""
        turns = [Peak(value, time) for time, value, _ in self.turns[quantity]]
        options = [peak for peak in (turns[0], *self.maxima(quantity), last, *turns) if peak.time <= last.time]
        greatest = max(peak.value for peak in options)
        return next(peak for peak in options if peak.value >= greatest - LEAST_PROMINENCE * abs(greatest))

    def curve(self, quantity: int, times: list[float], values: list[float]) -> Curve:
        """Return the given samples and those that a drawing needs to miss no peak or trough."""
        peaks = [
            (peak.time, peak.value)
            for peak in (self.highest(quantity, Peak(values[-1], times[-1])), *self.maxima(quantity))
        ]
        rows = np.unique(np.vstack([*self.samples[quantity], peaks]), axis=0)
        rows = np.unique(np.vstack([self._thinned(rows), np.column_stack([times, values])]), axis=0)
        return Curve(*rows[rows[:, 0] <= times[-1]].T.tolist())

"""The signed gap between an unstable separatrix and a stable one. It is zero at a saddle connection."""

from dataclasses import dataclass

import numpy as np

from epiphase.flow.arc import Arc, Array
from epiphase.portrait.frame import nearest_distances
from epiphase.portrait.tracker import Trail

COMPARED_STEPS = 250


@dataclass(frozen=True)
class Gate:
    """A short section across the flow. Its vectors are in homogeneous coordinates."""

    centre: Array
    along: Array  # a linear form that grows along the flow and vanishes on the section
    across: Array
    reach: float

    @classmethod
    def through(cls, point: Array, velocity: Array, reach: float) -> "Gate":
        centre = point / np.linalg.norm(point)
        along = velocity - (velocity @ centre) * centre
        along /= np.linalg.norm(along)
        return cls(centre, along, np.cross(centre, along), reach)

    def passage(self, arc: Arc) -> tuple[int, float, Array] | None:
        """Return the step, its fraction and the point at which an arc first passes through."""
        for step, fraction, rising in arc.crossings(self.along):
            point = arc.state(step, fraction)
            point = point / np.linalg.norm(point)
            if rising == (arc.durations[0] > 0) and np.linalg.norm(point - self.centre) < self.reach:
                return step, fraction, point
        return None

    def position(self, trail: Trail) -> float:
        """Return where a trail first passes through, or NaN."""
        passage = next(filter(None, map(self.passage, trail.arcs)), None)
        return np.nan if passage is None else float(self.across @ passage[2])

    def gap(self, outgoing: Trail, incoming: Trail) -> float:
        return self.position(outgoing) - self.position(incoming)

    def cut(self, trail: Trail) -> None:
        """End a trail where it passes through."""
        for k, arc in enumerate(trail.arcs):
            if passage := self.passage(arc):
                trail.arcs[k:] = [arc.first(passage[0] + 1, passage[1])]
                return


def gate_between(outgoing: Trail, incoming: Trail, singular_points: Array) -> Gate | None:
    """Put a gate where two separatrices run side by side, as far from all singular points as that allows."""
    if not (outgoing.arcs and incoming.arcs):
        return None
    steps = np.concatenate([arc.coefficients[:, :, :2] for arc in incoming.arcs[:4]])[:COMPARED_STEPS]
    places, others, points = (
        rows / np.linalg.norm(rows, axis=1, keepdims=True)
        for rows in (steps[:, :, 0], np.vstack([arc.samples(4) for arc in outgoing.arcs[:4]]), singular_points)
    )
    room, apart = nearest_distances(places, points), nearest_distances(places, others[: 4 * COMPARED_STEPS])
    # The first pass matters: later turns of a spiral lie nearer by chance.
    score = (room - 2 * apart) * np.linspace(1, 0.5, len(room))
    best = int(score.argmax())
    if not score[best] > 0 or not steps[best, :, 1].any():
        return None
    return Gate.through(steps[best, :, 0], -steps[best, :, 1], float(room[best]))

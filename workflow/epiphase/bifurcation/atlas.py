"""A sweep in two parameters: curves seeded by sweeps along lines, and regions labelled by their portraits."""

from dataclasses import dataclass
from itertools import product
from math import floor, log10

import numpy as np

from epiphase.bifurcation.cells import THINNEST, Cell, cells, clearance
from epiphase.bifurcation.curves import JOIN_DISTANCE, Curves, distances_to_polyline
from epiphase.bifurcation.diagram import Diagram
from epiphase.bifurcation.equilibria import special_point
from epiphase.bifurcation.family import SHARE, SHARES, Family
from epiphase.bifurcation.record import (
    BAUTIN,
    BOGDANOV_TAKENS,
    BRANCH_POINT,
    CYCLE_FOLD,
    FOLD,
    HOMOCLINIC,
    HOPF,
    Region,
    Sweep,
)
from epiphase.bifurcation.slices import Slice, description
from epiphase.common.progress import progress
from epiphase.flow.arc import Array
from epiphase.portrait.compute import complete_portrait
from epiphase.portrait.local.analysis import analyse

LOCAL_LINES = (0.003, 0.503, 0.997)  # on which only equilibria are followed
FULL_LINES = (0.271, 0.739)
LINE_SLICES = 5
CHECK_GRID = 5
EXTRA_ROUNDS = 2
# Shares of the ranges.
SEED_REACHES = (0.12, 0.03)  # along a Hopf curve from a point: first where the curve born there is well apart from it
CLEAR_OF_CURVES = 1e-3  # a test point nearer to a curve may lie on the wrong side of its polyline
END_ON_CURVE = 5e-3  # a curve that stops this near another is taken to end on it

_BORN_AT = {BOGDANOV_TAKENS: HOMOCLINIC, BAUTIN: CYCLE_FOLD}


@dataclass(frozen=True)
class Labelled:
    cell: Cell
    witness: Slice
    room: float  # from the witness to the nearest curve or edge, as a share of the ranges


class Atlas:
    def __init__(self, family: Family) -> None:
        self.family, self.curves = family, Curves(family)
        self.labelled: list[Labelled] = []
        self.unresolved: list[str] = []
        self.seeds: list[tuple[str, Array]] = []  # the shares of each global bifurcation that a line met
        self._slices: dict[tuple[float, ...], Slice] = {}

    def compute(self) -> None:
        lines = [*product((0, 1), LOCAL_LINES, [False]), *product((0, 1), FULL_LINES, [True])]
        for axis, other, is_full in progress(lines, "lines"):
            self.seed_from_line(axis, other, is_full)
        for kind, row in list(self.curves.points):
            self.seed_beside(kind, row)
        for rounds_left in range(EXTRA_ROUNDS, -1, -1):
            self.label_cells()
            misfits = self.misfits()
            for point in misfits[:1] if rounds_left else []:
                for axis in (0, 1):
                    self.seed_from_line(axis, point[1 - axis], True)
            if not misfits:
                break
        if misfits:
            bounds = ["window"] * (not self.family.is_polynomial) + ["domain"] * bool(self.family.model.domain)
            edges = f", as when an equilibrium or a cycle crosses the edge of the {' or the '.join(bounds)}" * bool(
                bounds
            )
            self.unresolved.append(
                f"At {len(misfits)} test points, such as {self.family.describe(misfits[0])}, the portrait differs from "
                f"that of their region. It changes there across no curve that was found{edges}."
            )

    def seed_from_line(self, axis: int, other: float, is_full: bool) -> None:
        diagram = Diagram(self.family.line(axis, other), LINE_SLICES)
        if is_full:
            diagram.compute()
        else:
            diagram.find_equilibria(searched_slices=2)
        for kind, row in diagram.equilibria.points:
            self.curves.add_local(kind, np.append(row[:SHARE], np.roll([row[SHARE], other], axis)))
        for cycle in diagram.cycles.folds:
            self.seeds.append((CYCLE_FOLD, shares := np.roll([cycle.share, other], axis)))
            self.curves.add_cycle_fold(cycle, shares)
        for connection, (share,) in diagram.connections:
            self.seeds.append((connection.kind, shares := np.roll([share, other], axis)))
            self.curves.add_connection(connection, shares)

    def seed_beside(self, kind: str, row: Array) -> None:
        """A curve of loops starts at a Bogdanov-Takens point, and one of cycle folds at a Bautin point."""
        hopf = [curve.shares for curve in self.curves.traced if curve.kind == HOPF]
        if kind not in _BORN_AT or not hopf:
            return
        shares = min(hopf, key=lambda curve: np.linalg.norm(curve - row[SHARES], axis=1).min())
        away = np.linalg.norm(shares - row[SHARES], axis=1)
        nearest = int(away.argmin())
        sides = np.arange(nearest, len(away) - 1), np.arange(nearest - 1, -1, -1)
        for reach, side in product(SEED_REACHES, sides):
            if len(side) and not self.curves.ends_near(_BORN_AT[kind], row):
                k = side[np.abs(away[side] - reach).argmin()]
                axis = int(np.abs(shares[k + 1] - shares[k]).argmin())  # the one that crosses the Hopf curve
                self.seed_from_line(axis, float(shares[k, 1 - axis]), True)
        if not self.curves.ends_near(_BORN_AT[kind], row):
            where = self.family.describe(row[SHARES])
            self.unresolved.append(f"No {_BORN_AT[kind]} curve could be followed up to the {kind} point at {where}.")

    def slice_at(self, shares: Array) -> Slice:
        if tuple(shares) not in self._slices:
            self._slices[tuple(shares)] = Slice.at(self.family, shares)
        return self._slices[tuple(shares)]

    def label_cells(self) -> None:
        outlines = [curve.shares for curve in self.curves.joined()]
        self.labelled = []
        for cell in progress(cells(outlines), "regions"):
            point, room = cell.roomiest(outlines)
            if room > THINNEST and cell.area > 0:
                self.labelled.append(Labelled(cell, self.slice_at(self._rounded(point, room, cell)), room))

    def _rounded(self, point: Array, room: float, cell: Cell) -> Array:
        """Move a point to the shortest decimals that keep it well inside its cell."""
        family = self.family
        for tighter in range(12):
            digits = [tighter - floor(log10(room * span)) - 1 for span in family.span]
            values = np.array([round(value, n) for value, n in zip(family.values(point).tolist(), digits, strict=True)])
            shares = (values - family.origin) / family.span
            if np.linalg.norm(shares - point) < room / 3 and cell.holds(shares):
                return shares
        return point

    def misfits(self) -> list[Array]:
        outlines = [curve.shares for curve in self.curves.joined()]
        ticks = (np.arange(CHECK_GRID) + 0.5123) / CHECK_GRID
        points = np.array(list(product(ticks, ticks)))
        return [
            point
            for point in points[clearance(points, outlines) > CLEAR_OF_CURVES]
            if any(own.cell.holds(point) and own.witness.key != self.slice_at(point).key for own in self.labelled)
        ]

    def lost_seeds(self) -> list[str]:
        """Name the first point of each kind that a line met and that no curve of its kind comes near."""
        lost: dict[str, Array] = {}
        for kind, shares in self.seeds:
            curves = [curve.shares for curve in self.curves.traced if curve.kind == kind]
            if not any(distances_to_polyline(shares[None], curve)[0] < JOIN_DISTANCE for curve in curves):
                lost.setdefault(kind, shares)
        return [
            f"There is a {kind} point at {self.family.describe(shares)}, but its curve could not be followed."
            for kind, shares in lost.items()
        ]

    def result(self) -> Sweep:
        family, curves = self.family, self.curves.joined()
        points = [special_point(family, kind, row) for kind, row in self.curves.points]
        for curve in curves:
            # A connection ends where its saddles or its loop do: on another curve, or at a point.
            borders = curves if curve.kind == CYCLE_FOLD else [c for c in curves if c.kind in (FOLD, BRANCH_POINT)]
            others = [other.shares for other in borders if other is not curve]
            for end in curve.loose_ends:
                is_at_point = any(np.linalg.norm(end - row[SHARES]) < JOIN_DISTANCE for _, row in self.curves.points)
                if not is_at_point and not any(distances_to_polyline(end[None], o)[0] < END_ON_CURVE for o in others):
                    self.unresolved.append(f"A {curve.kind} curve could not be continued past {family.describe(end)}.")
        self.unresolved += self.lost_seeds()
        points.sort(key=lambda point: (point.kind, *point.parameters.values()))
        sweep = Sweep(family.model.as_data(), family.ranges, points, curves=list(map(self.curves.record, curves)))
        sweep.notes, sweep.unresolved = list(dict.fromkeys(self.curves.notes)), self.unresolved
        classes: dict[str, list[Labelled]] = {}
        for labelled in self.labelled:
            classes.setdefault(labelled.witness.key, []).append(labelled)
        for number, parts in enumerate(sorted(classes.values(), key=lambda parts: -sum(p.cell.area for p in parts)), 1):
            self._add_region(sweep, str(number), parts)
        return sweep

    def _add_region(self, sweep: Sweep, label: str, parts: list[Labelled]) -> None:
        family, best = self.family, max(parts, key=lambda part: part.room)
        model = family.model_at(best.witness.shares)
        portrait = sweep.portraits[label] = complete_portrait(model, analyse(model), family.numerics, fit=True)
        outlines = [[(p, q) for p, q in family.values(part.cell.outline()).tolist()] for part in parts]
        witness, area = family.named(best.witness.shares), sum(part.cell.area for part in parts)
        region = Region(label, description(portrait), portrait.signature, witness, 2 * best.room, area, outlines)
        sweep.regions.append(region)
        sweep.unresolved += [f"In region {label}: {sentence}" for sentence in portrait.unresolved]

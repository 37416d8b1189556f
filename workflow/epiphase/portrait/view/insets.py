"""Choosing the scale of a view, and insets for what it cannot separate."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from epiphase.common.errors import InputError, did_you_mean
from epiphase.flow.arc import Array
from epiphase.flow.domain import in_domain, is_in_first_quadrant
from epiphase.model.system import Model
from epiphase.portrait.record import Portrait
from epiphase.portrait.view.projection import VIEWS, Frame, nearest_distances

COMFORTABLE = 0.3  # features this far apart, in a disc of radius 1, gain nothing from more room
CROWDED_GAP = 0.13  # closer than this, they earn an inset
VISIBLE_GAP = 0.045  # and closer than this they run together in print
ROUND_NUMBERS = (1.0, 1.5, 2.0, 3.0, 5.0, 7.0)


def main_frame(model: Model, view: str, points: Array, cycles: list[Array], scale: tuple[float, float]) -> Frame:
    """Frame the singular points and cycles, all given as rows (X, Y, Z). `scale` is the field's natural one."""
    if view == "plane":
        if model.window is not None:
            return Frame.box(*np.array(model.window, dtype=float).T)
        finite = np.vstack([points[points[:, 2] > 0], *cycles])
        places = finite[:, :2] / finite[:, 2:] if len(finite) else np.zeros((1, 2))
        places = places[inside] if (inside := in_domain(model, places)).any() else places
        spread = np.ptp(places, axis=0)
        margin = np.where(spread > 1e-9 * np.array(scale), 0.35 * spread, 2 * np.array(scale))
        floor = 0.0 if is_in_first_quadrant(model) and inside.any() else -np.inf
        return Frame.box(np.maximum(places.min(axis=0) - margin, floor), places.max(axis=0) + margin)
    if view == "quadrant":
        points = points[(points >= 0).all(axis=1)]
    outlines = [cycle[:: max(1, len(cycle) // 24)] for cycle in cycles]
    finite = np.vstack([points[points[:, 2] > 0], *outlines])
    options = [_round_sizes(finite[:, axis] / finite[:, 2], scale[axis]) for axis in (0, 1)]
    frames = [Frame(view, (width, height)) for width, height in product(*options)]
    return max(frames, key=lambda frame: round(_room(frame, points, outlines, scale), 9))


def fitted_frame(portrait: Portrait, window: Frame) -> Frame:
    """Return the part of a window that holds the equilibria, the cycles and the separatrices between them."""
    inside = {point.label for point in portrait.equilibria} | {cycle.label for cycle in portrait.cycles}
    names = [f"separatrix-{k}" for k, s in enumerate(portrait.separatrices) if {s.start, s.end} <= inside]
    paths = [portrait.paths[name] for name in (*names, *(f"cycle-{k}" for k in range(len(portrait.cycles))))]
    points = [equilibrium.point for equilibrium in portrait.equilibria if equilibrium.in_window]
    places = np.vstack([np.reshape(points, (-1, 2)), *(path[:, :2] / path[:, 2:] for path in paths)])
    return _within(_around(places, window), window) if len(points) > 1 or paths else window


def _round_sizes(coordinates: Array, natural: float) -> list[float]:
    sizes = np.log10([natural, *np.abs(coordinates[np.abs(coordinates) > 1e-9 * natural])])
    low, high = np.quantile(sizes, 0.2) - 0.9, np.quantile(sizes, 0.8) + 0.4
    candidates = [float(f"{m}e{e}") for e in range(int(np.floor(low)), int(high) + 1) for m in ROUND_NUMBERS]
    chosen = [size for size in candidates if low <= np.log10(size) <= high]
    return chosen[:: 1 + len(chosen) // 16]


def _room(frame: Frame, points: Array, cycles: list[Array], natural: tuple[float, float]) -> float:
    """Score how well a disc separates the features, with a slight pull toward the natural scale."""
    places = frame.project(points)
    gaps = [np.hypot(*(a - b)) for a, b in combinations(places, 2)]
    gaps += list(0.7 * (1 - np.hypot(*places[points[:, 2] > 0].T)))
    for cycle in map(frame.project, cycles):
        gaps += [np.mean(1 - np.hypot(*cycle.T)), np.linalg.svd(cycle - cycle.mean(axis=0))[1][-1] / len(cycle) ** 0.5]
    distortion = np.log(np.divide(frame.size, natural) / 0.6)
    pull = 0.04 * (distortion**2).sum() + 0.25 * np.log(frame.size[0] / frame.size[1] * natural[1] / natural[0]) ** 2
    return float(np.log(np.clip(gaps, 1e-3, COMFORTABLE)).sum() - pull)


def checked_view(model: Model, view: str | None, on_disc: bool) -> str:
    if view not in (None, *VIEWS):
        raise InputError(f"unknown view '{view}'. {did_you_mean(str(view), VIEWS)}")
    if view in ("disc", "quadrant") and not on_disc:
        raise InputError(f"{model.name} is not polynomial, so it has no {view} view. Use the plane view.")
    return view or ("plane" if model.window else "quadrant" if is_in_first_quadrant(model) else "disc")


@dataclass(frozen=True)
class _Gap:
    """Two plane points that a reader must be able to tell apart, and what gives them their meaning."""

    ends: Array
    context: Array

    def width(self, frame: Frame) -> float:
        places = frame.project(np.column_stack([self.ends, [1.0, 1.0]]))
        return float(np.hypot(*(places[0] - places[1]))) * 2 / frame.width if frame.shows(places).all() else 0.0

    def best(self, frames: list[Frame]) -> float:
        return max(map(self.width, frames))


def insets(portrait: Portrait, main: Frame) -> list[Frame]:
    """Return up to two rectangles: one around what the main view crowds, and one on what is still too narrow."""
    gaps = [gap for gap in _gaps(portrait, main) if gap.width(main) > 0]
    frames = [main]
    for least in (CROWDED_GAP, VISIBLE_GAP):
        hidden = sorted((gap for gap in gaps if gap.best(frames) < least), key=lambda gap: gap.best(frames))
        if not hidden:
            break
        options = []
        if len(frames) == 1:
            options += [
                _around(np.vstack([gap.context for gap in hidden[:n]]), main) for n in range(len(hidden), 0, -1)
            ]
        worst, size = hidden[0], np.array(frames[-1].size)
        reach = 3 * np.hypot(*(np.ptp(worst.ends, axis=0) / size)) * size
        options += [_around(worst.context, main), Frame.box(worst.ends[0] - reach, worst.ends[0] + reach)]
        options = [_within(frame, main) for frame in options]
        wanted = min(1.5 * worst.best(frames), least) if len(frames) == 1 else least
        useful = [
            frame for frame in options if worst.width(frame) >= wanted or (len(frames) == 1 and _enlarges(frame, main))
        ]
        frames.append([*useful, options[-1]][0])
    return frames[1:]


def _enlarges(frame: Frame, main: Frame) -> bool:
    corners = main.project(frame.lift([[-1, -1], [-1, 1], [1, -1], [1, 1]]))
    return bool(np.ptp(corners, axis=0).max() < 0.5 * main.width)


def _within(frame: Frame, main: Frame) -> Frame:
    """Cut a rectangle down to the part that the main view shows."""
    low, high = frame.limits
    if main.view == "plane":
        return Frame.box(np.maximum(low, main.limits[0]), np.minimum(high, main.limits[1]))
    return Frame.box(np.maximum(low, 0), high) if main.view == "quadrant" else frame


def _around(places: Array, main: Frame) -> Frame:
    spread = np.ptp(places, axis=0)
    # Two equilibria on one axis span no area, so borrow the main view's proportions.
    floor = (spread / main.size).max() * np.array(main.size)
    margin = np.where(spread > 0.02 * floor, 0.12 if len(places) > 2 else 0.7, 1.0) * np.where(
        spread > 0.02 * floor, spread, floor
    )
    return Frame.box(places.min(axis=0) - margin, places.max(axis=0) + margin)


def _gaps(portrait: Portrait, main: Frame) -> Iterator[_Gap]:
    def flat(path: Array) -> Array:
        path = path[path[:, 2] > 1e-12 * np.abs(path).max(axis=1)]
        return path[:, :2] / path[:, 2:]

    def distances(path: Array, point: Array) -> Array:
        return np.hypot(*((path - point) / main.size).T)

    points = {e.label: np.array(e.point) for e in portrait.equilibria if e.in_window}
    turning_points = {e.label for e in portrait.equilibria if e.kind.endswith(("focus", "centre"))}
    cycles = [flat(portrait.paths[f"cycle-{k}"]) for k in range(len(portrait.cycles))]
    for pair in combinations(points.values(), 2):
        yield _Gap(np.array(pair), np.array(pair))
    for (first, inner), (second, outer) in combinations(zip(portrait.cycles, cycles, strict=True), 2):
        if set(first.surrounds) <= set(second.surrounds):
            apart = nearest_distances(inner / main.size, outer / main.size)
            point = inner[np.argsort(apart)[len(apart) // 2]]
            yield _Gap(np.array([point, outer[distances(outer, point).argmin()]]), outer)
    for cycle, point in product(cycles, points.values()):
        yield _Gap(np.array([point, cycle[distances(cycle, point).argmin()]]), np.vstack([cycle, point]))
    for (label, point), (k, separatrix) in product(points.items(), enumerate(portrait.separatrices)):
        owner, end = (separatrix.start, separatrix.end)[:: -1 if separatrix.kind == "stable" else 1]
        path = flat(portrait.paths[f"separatrix-{k}"][:: -1 if separatrix.kind == "stable" else 1])
        away = distances(path, point)
        passes = 1 + np.flatnonzero((away[1:-1] < away[:-2]) & (away[1:-1] < away[2:]))
        passes = passes[np.maximum.accumulate(away)[passes] > (1 + 1e-6) * away[passes]]  # not by rounding alone
        if len(passes) and end != label and owner in points and (owner == label or label in turning_points):
            nearest = passes[away[passes].argmin()]
            context = (
                path[: passes[0]] if owner == label else path[: passes[-1]][away[: passes[-1]] < 6 * away[nearest]]
            )
            yield _Gap(np.array([point, path[nearest]]), np.vstack([context, point, path[nearest]]))

"""Atlases in two parameters: curves, special points, and regions with insets for the thin ones."""

from collections.abc import Mapping
from math import ceil

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from numpy.typing import ArrayLike

from epiphase.bifurcation.record import Region, Sweep
from epiphase.draw.diagram import legend_of
from epiphase.draw.labels import LabelPlacer
from epiphase.draw.log_axes import parameter_axis
from epiphase.draw.panels import INSET_LETTER, INSET_NAMES, legend_handles
from epiphase.draw.plots import add_footer
from epiphase.draw.portrait import draw_portrait
from epiphase.draw.scales import Log, LogFrame, apply_scales, subdivided
from epiphase.draw.style import BIFURCATION_LINES, BIFURCATION_MARKS, INK, TINTS, Style, typeset
from epiphase.flow.arc import Array
from epiphase.model.notation import name_latex
from epiphase.portrait.projection import Frame, resampled

ROOM_FOR_A_LABEL = 0.045  # the least width of a region, as a share of the view
LABEL_MARGIN = 0.03  # in a frame's coordinates, from -1 to 1; a label nearer to the edge would be cut
ZOOM = 3.0  # an inset reaches this many widths of its region to each side
MOST_THUMBNAILS_A_ROW = 5


def _whole(sweep: Sweep) -> Frame:
    return Frame.box(*np.transpose(list(sweep.vary.values())))


def _main_frame(sweep: Sweep, log: Log) -> Frame:
    return LogFrame.of(_whole(sweep), [parameter_axis(sweep, name, log) for name in sweep.vary])


def _has_room(region: Region, sweep: Sweep, frame: Frame) -> bool:
    zoom = _whole(sweep).size[0] / frame.size[0]
    place = Frame.box(*frame.limits).project([*region.witness.values(), 1.0])
    return bool(region.width * zoom > ROOM_FOR_A_LABEL * (1 if zoom == 1 else 3) and frame.margin(place) > LABEL_MARGIN)


def inset_frames(sweep: Sweep) -> list[Frame]:
    frames = [_whole(sweep)]
    for region in sorted(sweep.regions, key=lambda region: region.width):
        if not any(_has_room(region, sweep, frame) for frame in frames):
            size = 2 * ZOOM * region.width * np.array(frames[0].size) * 0.6
            centre = np.clip(list(region.witness.values()), frames[0].limits[0] + size, frames[0].limits[1] - size)
            frames.append(Frame.box(centre - size, centre + size))
    return sorted(frames[1:], key=lambda frame: frame.centre)[: len(INSET_NAMES)]


def draw_atlas(
    axes: Axes, sweep: Sweep, frame: Frame | None = None, labels: Mapping[str, str] | None = None, log: Log = None
) -> None:
    """Draw the whole atlas, or a part. `labels` renames regions; those with one name have one tint in all figures."""
    frame, labels = frame or _main_frame(sweep, log), labels or {}
    corners = subdivided if isinstance(frame, LogFrame) else np.asarray
    for number, region in enumerate(sweep.regions):
        label = labels.get(region.label, region.label)
        tint = TINTS[(ord(label[0]) - ord("a") if label.isalpha() else number) % len(TINTS)]
        for part, outline in enumerate(region.outlines):
            identity = f"region-{region.label}-{part}-{axes.figure.axes.index(axes)}"
            axes.fill(*corners(outline).T, color=tint, linewidth=0.5, linestyle="-", zorder=0.5, gid=identity)
        if _has_room(region, sweep, frame):
            halo = [withStroke(linewidth=3, foreground=tint)]  # an inset's outline may pass here
            axes.text(*region.witness.values(), typeset(label), ha="center", va="center", zorder=7, path_effects=halo)
    for curve in sweep.curves:
        axes.plot(*corners(curve.parameters).T, **BIFURCATION_LINES[curve.kind])
    for point in sweep.points:
        axes.plot(*point.parameters.values(), **BIFURCATION_MARKS[point.kind])
    first, second = (f"${name_latex(name)}$" for name in sweep.vary)
    axes.set(xlim=frame.limits[:, 0], ylim=frame.limits[:, 1], xlabel=first, ylabel=second)
    apply_scales(axes, frame)


def atlas_figure(
    sweep: Sweep, style: Style, title: str = "", labels: Mapping[str, str] | None = None, log: Log = None
) -> Figure:
    """Without `labels`, which refer to portraits shown elsewhere, each region's portrait is drawn underneath."""
    frames = inset_frames(sweep)
    rows = 0 if labels else ceil(len(sweep.regions) / MOST_THUMBNAILS_A_ROW)
    across = max(ceil(len(sweep.regions) / max(rows, 1)), MOST_THUMBNAILS_A_ROW - 1)
    heights = [0.64 * style.width] + [style.width / across + 0.2] * rows
    figure = Figure((style.width * (1.0 if frames or rows else 0.72), sum(heights) + 0.5), layout="constrained")
    grid = figure.add_gridspec(1 + rows, height_ratios=heights)
    columns = ceil(len(frames) / 3)
    top = grid[0].subgridspec(3, 1 + columns, width_ratios=[3.3] + [1] * columns)
    main = figure.add_subplot(top[:, 0])
    draw_atlas(main, sweep, labels=labels, log=log)
    main.set_title(typeset(title))
    for k, frame in enumerate(frames):
        _draw_inset(figure.add_subplot(top[k % 3, 1 + k // 3]), sweep, frame, INSET_NAMES[k], labels)
    _mark_insets(main, sweep, frames, _main_frame(sweep, log))
    used: set[str] = set()
    for row in range(rows):
        strip = grid[1 + row].subgridspec(1, across)
        for column, region in enumerate(sweep.regions[row * across :][:across]):
            used |= _draw_thumbnail(figure.add_subplot(strip[column]), sweep, region)
    add_footer(figure, legend_of([main]) + legend_handles(used))
    return figure


def _draw_inset(axes: Axes, sweep: Sweep, frame: Frame, name: str, labels: Mapping[str, str] | None) -> None:
    draw_atlas(axes, sweep, frame, labels)
    axes.set(xticks=[], yticks=[], xlabel="", ylabel="", box_aspect=1)
    zoom = float(f"{_whole(sweep).size[0] / frame.size[0]:.2g}")
    axes.set_title(f"{name}, enlarged {zoom:g} times", fontsize="x-small", pad=2)


def _mark_insets(axes: Axes, sweep: Sweep, frames: list[Frame], whole: Frame) -> None:
    """Outline each inset in the whole atlas, and point to it from a letter that stands clear of all else."""

    def places(points: ArrayLike) -> Array:
        return whole.project(np.insert(np.reshape(points, (-1, 2)), 2, 1.0, axis=1))

    square = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]])
    boxes = [
        (low + high) / 2 + square * np.maximum((high - low) / 2, 0.012)
        for low, high in (places(frame.limits) for frame in frames)
    ]
    lines = [resampled(line, 0.01) for line in (*boxes, *(places(curve.parameters) for curve in sweep.curves))]
    placer = LabelPlacer(whole, 0.045, np.vstack([square[:0], *lines]), square[:0], square[:0])
    placer.placed += list(places([[*point.parameters.values()] for point in sweep.points]))
    placer.placed += list(places([text.get_position() for text in axes.texts]))
    leader = {"arrowstyle": "-", "linewidth": 0.4, "shrinkA": 0, "shrinkB": 0}
    text = INSET_LETTER | {"ha": "center", "va": "center"}
    for name, box in zip(INSET_NAMES, boxes, strict=False):
        place = placer.beside(box[:4])
        corner = box[np.hypot(*(box - place).T).argmin()]
        axes.plot(*whole.lift(box)[:, :2].T, color=INK, linewidth=0.5, linestyle="-", zorder=6)
        axes.annotate(name, whole.lift(corner)[:2], whole.lift(place)[:2], arrowprops=leader, **text)


def _draw_thumbnail(axes: Axes, sweep: Sweep, region: Region) -> set[str]:
    portrait = sweep.portraits[region.label]
    axes.set_box_aspect(1)
    used = draw_portrait(axes, portrait, names={p.label: "" for p in (*portrait.singular_points, *portrait.cycles)})
    axes.set_title(f"({region.label}) " + region.description.replace("; ", ";\n"), fontsize="x-small", pad=2)
    axes.tick_params(labelsize="xx-small")
    axes.set(xlabel="", ylabel="")
    return used

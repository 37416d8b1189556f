"""The SIR figures that are not plain portraits."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure
from msgspec.structs import replace as replace_record

from epiphase.draw.atlas import atlas_figure
from epiphase.draw.panels import Panel, legend_handles, portrait_figure
from epiphase.draw.plots import add_footer, panel_titles
from epiphase.draw.portrait import draw_portrait
from epiphase.draw.style import INK, MARKS
from epiphase.flow.arc import Array
from epiphase.model.notation import assignments
from epiphase.portrait.frame import Frame
from epiphase.portrait.result import Portrait
from epiphase.stages.figure import style_of
from epiphase.stages.study import Study

from .classes import lettered_classes

Map = Callable[[Array, Array], tuple[Array, Array]]


def _mapped(portrait: Portrait, change: Map, frame: Frame) -> Portrait:
    """Carry a plane portrait through a change of coordinates."""
    points = [replace_record(e, point=tuple(map(float, change(*np.array(e.point))))) for e in portrait.equilibria]
    result = replace(portrait, equilibria=points, frames=[frame])
    result.paths = {
        name: np.column_stack([*change(*path[:, :2].T), path[:, 2]]) for name, path in portrait.paths.items()
    }
    return result


def blow_up(figure: Figure, study: Study) -> None:
    data = study.data("blow-up")
    polar, (p, q), stretch = Portrait.unpacked(data["portrait"]), data["weights"], data["stretch"]
    radius = polar.frames[0].limits[1, 1]
    figure.set_figheight(0.34 * figure.get_figwidth())
    near, blown = figure.subplots(1, 2, width_ratios=(1, 1.35))
    unnamed = {e.label: "" for e in polar.equilibria}

    def down(angle: Array, r: Array) -> tuple[Array, Array]:
        return stretch * r**p * np.cos(angle), r**q * np.sin(angle)

    def up(angle: Array, r: Array) -> tuple[Array, Array]:
        return (1 + 1.3 * r / radius) * np.cos(angle), (1 + 1.3 * r / radius) * np.sin(angle)

    width, height = 0.7 * stretch * radius**p, 0.7 * radius**q
    chart = _mapped(polar, down, Frame.box((-width, 0), (width, height)))
    chart.equilibria = []
    used = draw_portrait(near, chart) | {"degenerate"}
    near.plot(0, 0, clip_on=False, **MARKS["degenerate"])
    near.set(xlabel="$u$", ylabel="$v$")

    used |= draw_portrait(blown, _mapped(polar, up, Frame.box((-2.35, 0), (2.35, 2.35))), names=unnamed)
    blown.set_aspect("equal")
    blown.set_axis_off()
    angles = np.linspace(0, np.pi, 200)
    blown.fill(np.cos(angles), np.sin(angles), color="#eeeeee", linewidth=0)
    blown.plot(
        np.r_[2.3, np.cos(angles), -2.3], np.r_[0, np.sin(angles), 0], color=INK, linewidth=0.7, zorder=1, clip_on=False
    )
    blown.text(0, 0.4, "$r = 0$", ha="center")
    change = rf"$u = {stretch:g}\,r^{p}\cos\theta$, $v = r{f'^{q}' * (q > 1)}\sin\theta$"
    panel_titles([near, blown], ["the chart $U_2$", change])
    add_footer(figure, legend_handles(used))


def classes(_: Figure, study: Study) -> Figure:
    portraits = [portrait for _, portrait in lettered_classes(study).values()]
    return portrait_figure([Panel(p, assignments(p.model["parameters"])) for p in portraits], style_of(study))


def atlas(_: Figure, study: Study) -> Figure:
    sweep = study.sweep(study.entry["sweeps"][0])
    letters = {portrait.signature: letter for letter, (_, portrait) in lettered_classes(study).items()}
    labels = {region.label: letters.get(region.signature, region.label) for region in sweep.regions}
    return atlas_figure(sweep, style_of(study), assignments({"b": sweep.model["parameters"]["b"]}), labels)

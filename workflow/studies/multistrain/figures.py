"""The multistrain figures that are not portraits."""

import numpy as np
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from epiphase.draw.plots import panel_titles
from epiphase.draw.style import BLUE, GREY, INK, MARKS, RED, SERIES
from epiphase.stages.study import Study


def invariant_plane(figure: Figure, study: Study) -> None:
    data, value = study.data("orbits-in-space"), study.values()
    times, orbits = np.array(data["time"]), np.array(data["orbits"])
    figure.set_figheight(0.5 * figure.get_figwidth())
    grid = figure.add_gridspec(1, 2, width_ratios=(1.35, 1))
    space, decay = (figure.add_subplot(grid[0], projection="3d", computed_zorder=False), figure.add_subplot(grid[1]))
    space.add_collection3d(
        Poly3DCollection([np.eye(3)], facecolor="#e8e8e8", edgecolor=GREY, alpha=0.75, linewidth=0.6, zorder=2)
    )
    sides = {}
    for orbit in orbits:
        excess = orbit.sum(axis=1) - 1
        is_above = excess[0] > 0
        style = {"color": BLUE if is_above else RED, "linestyle": SERIES[0 if is_above else 1][1], "linewidth": 1.0}
        space.plot(*orbit.T, zorder=3, **style)
        space.plot(*orbit[0], marker="o", markersize=3, color=style["color"], zorder=4)
        along = np.cumsum(np.linalg.norm(np.diff(orbit, axis=0), axis=1))
        k = int(np.searchsorted(along, 0.3 * along[-1]))
        space.quiver(
            *orbit[k],
            *(orbit[k + 1] - orbit[k]),
            length=0.06,
            normalize=True,
            arrow_length_ratio=0.9,
            color=style["color"],
            linewidth=0.9,
            zorder=4,
        )
        (sides["from above the plane" if is_above else "from below the plane"],) = decay.semilogy(
            times, np.abs(excess), **style
        )
    end = [value(f"p3_{name}") for name in ("I1", "I2", "S")]
    space.plot(*end, **MARKS["stable node"])
    space.text(end[0], end[1] + 0.01, end[2] + 0.07, "$p_3$", zorder=7)
    space.set(xlabel="$I_1$", ylabel="$I_2$", zlabel="$S$", xlim=(0, 1), ylim=(0, 1), zlim=(0, 1))
    for axis in (space.xaxis, space.yaxis, space.zaxis):
        axis.set_ticks([0, 0.5] if axis is space.xaxis else [0, 0.5, 1])
        axis.set_pane_color("white")
        axis.labelpad = -6
    space.tick_params(pad=-2)
    space.grid(False)
    space.view_init(elev=20, azim=12)
    (sides["$e^{-bt}$"],) = decay.semilogy(
        times, 3 * np.exp(-value("b") * times), color=INK, linewidth=0.7, linestyle=SERIES[3][1]
    )
    decay.set(xlim=(0, times[-1]), xlabel="time $t$", ylabel="$|I_1 + I_2 + S - 1|$")
    decay.legend(sides.values(), [label.replace("$e", "slope of $e") for label in sides], loc="lower left")
    panel_titles([space, decay], ["orbits and the invariant plane", "the distance from the plane"])

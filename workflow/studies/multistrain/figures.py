"""The multistrain figures that are not portraits."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from epiphase.draw.panels import Panel, portrait_figure
from epiphase.draw.plots import add_footer, panel_titles, roomiest_cell
from epiphase.draw.portrait import HALO
from epiphase.draw.style import BLUE, GREY, INK, MARKS, RED, SERIES, TINTS, typeset
from epiphase.flow.system import vectorised
from epiphase.model.expression import symbol
from epiphase.model.notation import assignments, label_latex, maths
from epiphase.portrait.record import Portrait
from epiphase.stages.figure import style_of
from epiphase.stages.study import Study

from .conditions import THRESHOLDS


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


def classes(_: Figure, study: Study) -> Figure:
    panels = []
    for entry in study.data("sign-patterns")["classes"]:
        patterns = ["".join(f"{{{sign}}}" for sign in pattern) for pattern in entry["patterns"]]
        lines = [", ".join(map(maths, patterns[:1])), ", ".join(map(maths, patterns[1:]))]
        panels.append(Panel(Portrait.unpacked(entry["portrait"]), "\n".join(filter(None, lines)), entry["names"]))
    return portrait_figure(panels, style_of(study), columns=4)


def outcome_map(figure: Figure, study: Study) -> None:
    """Colour the plane of the reproduction numbers by the sinks of each point's pattern of signs."""
    sinks = {e["pattern"]: tuple(e["sinks"]) for e in study.data("sign-patterns")["patterns"] if "sinks" in e}
    outcomes, options = sorted(set(sinks.values())), study.entry["options"]
    figure.set_figheight(0.52 * figure.get_figwidth())
    all_axes, top = figure.subplots(1, len(options["panels"])), float(options["largest"])
    ticks = (np.arange(600) + 0.4321) * top / 600
    for axes, fixed in zip(all_axes, options["panels"], strict=True):
        model = study.model().with_parameters(fixed)
        numbers = {symbol(f"beta{k}"): symbol(f"R{k}") * (symbol("b") + symbol(f"gamma{k}")) for k in (1, 2)}
        thresholds = [model.definitions[name].xreplace(numbers).xreplace(model.values) for name in THRESHOLDS]
        values = vectorised(thresholds, [symbol("R1"), symbol("R2")])(np.meshgrid(ticks, ticks))
        codes = np.tensordot(2 ** np.arange(5)[::-1], values < 0, 1)
        of_code = [sinks.get(f"{code:05b}".translate(str.maketrans("01", "+-"))) for code in range(32)]
        regions = np.array([outcomes.index(outcome) if outcome else -1 for outcome in of_code])[codes]
        for number, outcome in enumerate(outcomes):
            place, room = roomiest_cell(regions == number)
            if room:
                axes.contourf(ticks, ticks, regions == number, [0.5, 1.5], colors=TINTS[number])
                text = " or ".join(f"${label_latex(sink)}$" for sink in outcome)
                axes.text(*((place + 1) * top / 2), text, ha="center", va="center", path_effects=HALO)
        # A threshold bounds a region only where the equilibrium whose eigenvalue it is lies in the quadrant.
        exists = {1: values[2] < 0, 2: values[1] < 0, 3: values[2] > 0, 4: values[1] > 0}
        for k, (colour, dash) in zip(range(1, 5), SERIES, strict=False):
            axes.contour(
                ticks,
                ticks,
                np.ma.masked_where(~exists[k], values[k]),
                [0],
                colors=colour,
                linestyles=[dash],
                linewidths=1.3,
            )
        axes.set(
            xlim=(0, top),
            ylim=(0, top),
            aspect="equal",
            xlabel=r"$R_1 = \beta_1/(b + \gamma_1)$",
            ylabel=r"$R_2 = \beta_2/(b + \gamma_2)$",
        )
    panel_titles(all_axes, [typeset(assignments(fixed)) for fixed in options["panels"]])
    add_footer(
        figure,
        [
            Line2D([], [], color=c, linestyle=d, label=rf"$\mathcal{{I}}_{k} = 0$")
            for k, (c, d) in enumerate(SERIES[:4], 1)
        ],
    )

"""Variables against time."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epiphase.draw.plots import add_footer, panel_titles
from epiphase.draw.style import SERIES, Style, typeset
from epiphase.flow.series import Series
from epiphase.model.notation import name_latex


def draw_series(axes: Axes, series: Series) -> None:
    for (name, values), (colour, dash) in zip(series.values.items(), SERIES, strict=False):
        axes.plot(series.time, values, color=colour, linestyle=dash, label=f"${name_latex(name)}$")
    axes.set_xlabel("time")
    axes.margins(x=0)
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))


def series_figure(panels: Sequence[tuple[Series, str]], style: Style) -> Figure:
    figure = Figure((style.width, style.width * (0.1 + 0.3 * len(panels))), layout="constrained")
    all_axes = list(figure.subplots(len(panels), squeeze=False)[:, 0])
    for axes, (series, _) in zip(all_axes, panels, strict=True):
        draw_series(axes, series)
    panel_titles(all_axes, [typeset(title) for _, title in panels])
    add_footer(figure, [], [sentence for series, _ in panels for sentence in series.unresolved])
    return figure

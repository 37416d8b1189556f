"""Variables against time."""

from collections.abc import Collection, Sequence
from itertools import cycle
from math import log10

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epiphase.common.errors import InputError
from epiphase.draw.plots import add_footer, panel_titles
from epiphase.draw.scales import SEVERAL_DECADES, Log, LogAxis
from epiphase.draw.style import SERIES, Style, typeset
from epiphase.flow.peaks import Curve
from epiphase.flow.series import Series
from epiphase.model.notation import name_latex

FLATTENED = 0.01  # of a linear axis's height: a curve below it cannot be told from zero
DECAY_SHOWN = 1e-9  # relative to its peak: how far a logarithmic axis follows a variable that does not come back
LEAST_SHOWN = 1e-290  # leaves room for a margin above the underflow of floating point
ROUNDING = 1e-12  # relative to its peak: a variable so little below zero is zero
MARGIN = 0.04  # of the decades shown


def _curve(series: Series, name: str) -> Curve:
    return series.curves.get(name) or Curve(series.time, series.values[name])


def _logarithmic(series: Series, log: Log) -> list[str]:
    """By default, choose the variables that a linear axis would flatten for most of the time, by several decades."""
    top = max((abs(value) for name in series.values for value in _curve(series, name).values), default=0.0)
    chosen = []
    for name, even in series.values.items():
        values = np.array(_curve(series, name).values)
        positive = values[values > 0]
        if log is None and even and len(positive) and values.min() >= -ROUNDING * values.max():
            is_flattened = np.median(even) < FLATTENED * top and SEVERAL_DECADES * positive[1:].min(initial=top) < top
            chosen += [name] * bool(is_flattened)
        elif log is not None and name in log:
            if not len(positive):
                raise InputError(f"{name} is never positive, so it cannot have a logarithmic axis.")
            chosen.append(name)
    return chosen


def _log_axis(series: Series, names: Collection[str]) -> LogAxis:
    """Show every peak and every trough before a rise, but not all of an endless decay."""
    lows, highs = [], []
    for name in names:
        values = np.array(_curve(series, name).values)
        if (values > 0).any():
            last_rise = np.flatnonzero(np.diff(values) > 0).max(initial=0)
            recurring = values[: last_rise + 1]
            highs.append(values.max())
            lows.append(recurring[recurring > 0].min(initial=max(values[values > 0].min(), DECAY_SHOWN * highs[-1])))
    low, high = max(min(lows), LEAST_SHOWN), max(*highs, LEAST_SHOWN)
    margin = 10 ** max(MARGIN * (log10(high) - log10(low)), MARGIN)
    return LogAxis(float(low / margin), float(min(high * margin, 1 / LEAST_SHOWN)))


def _draw(axes: Axes, series: Series, names: Collection[str], is_logarithmic: bool) -> None:
    if is_logarithmic:
        _log_axis(series, names).apply(axes, "y")
    for name, (colour, dash) in zip(series.values, cycle(SERIES), strict=False):
        if name not in names:
            continue
        curve = _curve(series, name)
        axes.plot(curve.time, curve.values, color=colour, linestyle=dash, label=f"${name_latex(name)}$")
        # A narrow peak can fall into a gap of the dashes, or onto the frame.
        if (peak := series.peaks.get(name)) in series.maxima.get(name, []):
            axes.scatter(peak.time, peak.value, s=9, color=colour, clip_on=False, zorder=3)
    axes.set_xlabel("time")
    axes.margins(x=0.01)
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))


def draw_series(axes: Axes, series: Series, log: Log = None) -> None:
    """The variables share one axis, so by default it is logarithmic only if none of them is ever negative."""
    is_signed = any(min(values) < -ROUNDING * max(values) for values in series.values.values() if values)
    _draw(axes, series, series.values, bool(_logarithmic(series, log)) and not (is_signed and log is None))


def series_figure(panels: Sequence[tuple[Series, str]], style: Style, log: Log = None) -> Figure:
    """Variables on a logarithmic axis get a row of their own. Unless named, they stay in the linear row too."""
    rows = []
    for series, title in panels:
        chosen = _logarithmic(series, log)
        linear = [name for name in series.values if log is None or name not in chosen]
        groups = [(names, is_logarithmic) for names, is_logarithmic in ((linear, False), (chosen, True)) if names]
        rows += [(series, *group, None if k else title) for k, group in enumerate(groups)]
    figure = Figure((style.width, style.width * (0.1 + 0.3 * len(rows))), layout="constrained")
    titles: dict[Axes, str] = {}
    for axes, (series, names, is_logarithmic, heading) in zip(
        figure.subplots(len(rows), squeeze=False)[:, 0], rows, strict=True
    ):
        _draw(axes, series, names, is_logarithmic)
        titles |= {} if heading is None else {axes: typeset(heading)}
    panel_titles(list(titles), titles.values())
    add_footer(figure, [])
    return figure

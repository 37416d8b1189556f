"""The figure of a single result."""

from collections.abc import Collection
from typing import Any

from matplotlib.figure import Figure

from epiphase.attraction.record import Basins
from epiphase.bifurcation.record import Sweep
from epiphase.draw.atlas import atlas_figure
from epiphase.draw.basins import BasinPanel, basin_figure
from epiphase.draw.diagram import diagram_figure
from epiphase.draw.panels import Panel, portrait_figure
from epiphase.draw.series import series_figure
from epiphase.draw.style import Style
from epiphase.flow.series import Series
from epiphase.model.notation import assignments
from epiphase.portrait.record import Portrait

MAX_TITLE_VALUES = 8


def model_title(model: dict[str, Any], varied: Collection[str] = ()) -> str:
    fixed = {name: value for name, value in model["parameters"].items() if name not in varied}
    return "\n".join(filter(None, [model["name"], assignments(fixed) if len(fixed) <= MAX_TITLE_VALUES else ""]))


def sweep_figure(sweep: Sweep, style: Style, title: str) -> Figure:
    return (diagram_figure if len(sweep.vary) == 1 else atlas_figure)(sweep, style, title)


def result_figure(result: Portrait | Basins | Sweep | Series, style: Style, nullclines: bool = False) -> Figure:
    if isinstance(result, Series):
        return series_figure([(result, model_title(result.model))], style)
    if isinstance(result, Sweep):
        return sweep_figure(result, style, model_title(result.model, result.vary))
    if isinstance(result, Basins):
        return basin_figure([BasinPanel(result, model_title(result.portrait.model))], style)
    return portrait_figure([Panel(result, model_title(result.model))], style, nullclines=nullclines)

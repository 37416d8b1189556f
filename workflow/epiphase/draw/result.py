"""The figure of a single result."""

from typing import Any

from matplotlib.figure import Figure

from epiphase.draw.basins import BasinPanel, basin_figure
from epiphase.draw.panels import Panel, portrait_figure
from epiphase.draw.style import Style
from epiphase.model.notation import assignments
from epiphase.portrait.basin_result import Basins
from epiphase.portrait.result import Portrait

MAX_TITLE_VALUES = 8


def model_title(model: dict[str, Any]) -> str:
    values = assignments(model["parameters"]) if len(model["parameters"]) <= MAX_TITLE_VALUES else ""
    return "\n".join(filter(None, [model["name"], values]))


def result_figure(result: Portrait | Basins, style: Style, nullclines: bool = False) -> Figure:
    if isinstance(result, Basins):
        return basin_figure([BasinPanel(result, model_title(result.portrait.model))], style)
    return portrait_figure([Panel(result, model_title(result.model))], style, nullclines=nullclines)

"""The figures stage. It reads stored results only."""

from collections.abc import Iterable

from matplotlib.figure import Figure

from epiphase.draw.basins import BasinPanel, basin_figure
from epiphase.draw.panels import Panel, portrait_figure
from epiphase.draw.style import Style, save, styled
from epiphase.model.notation import assignments
from epiphase.stages.hooks import hook
from epiphase.stages.study import Study


def _title(study: Study, name: str) -> str:
    entry = study.cases[name]
    return "\n".join(filter(None, [entry.get("title"), assignments(entry.get("parameters", {}))]))


def case_panel(study: Study, case: str) -> Panel:
    portrait = study.portrait(case)
    return Panel(portrait, _title(study, case), study.names(case, portrait))


def basin_panel(study: Study, name: str) -> BasinPanel:
    basins = study.basins(name)
    return BasinPanel(basins, _title(study, name), study.names(name, basins.portrait))


def draw_figure(study: Study, paths: Iterable[str]) -> None:
    entry, style = study.entry, Style(**{name: float(value) for name, value in study.settings.items()})
    with styled(style):
        if "function" in entry:
            figure = Figure((style.width, 0.45 * style.width), layout="constrained")
            hook(study.folder, "figures", entry["function"])(figure, study)
        elif "basins" in entry:
            figure = basin_figure([basin_panel(study, name) for name in entry["basins"]], style)
        else:
            panels = [case_panel(study, case) for case in entry["cases"]]
            figure = portrait_figure(panels, style, entry.get("columns"), entry.get("nullclines", False))
        for path in paths:
            save(figure, path)
            figure.set_layout_engine("none")  # so that every format has the same layout

"""The figures stage. It reads stored results only."""

from collections.abc import Iterable

from matplotlib.figure import Figure

from epiphase.draw.panels import Panel, portrait_figure
from epiphase.draw.style import Style, save, styled
from epiphase.model.notation import assignments
from epiphase.stages.hooks import hook
from epiphase.stages.study import Study


def case_panel(study: Study, case: str) -> Panel:
    entry = study.cases[case]
    values = assignments(entry.get("parameters", {}))
    title = "\n".join(filter(None, [entry.get("title"), values]))
    return Panel(study.portrait(case), title, study.names(case))


def draw_figure(study: Study, paths: Iterable[str]) -> None:
    entry, style = study.entry, Style(**{name: float(value) for name, value in study.settings.items()})
    with styled(style):
        if "function" in entry:
            figure = Figure((style.width, 0.45 * style.width), layout="constrained")
            hook(study.folder, "figures", entry["function"])(figure, study)
        else:
            panels = [case_panel(study, case) for case in entry["cases"]]
            figure = portrait_figure(panels, style, entry.get("columns"), entry.get("nullclines", False))
        for path in paths:
            save(figure, path)
            figure.set_layout_engine("none")  # so that every format has the same layout

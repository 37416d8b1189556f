"""The tables stage. It reads stored results only."""

from pathlib import Path

from epiphase.publish.case_tables import cycle_table, equilibrium_table, parameter_table
from epiphase.publish.sweep_tables import special_point_table
from epiphase.stages.hook_loader import hook
from epiphase.stages.study import Study


def write_standard_tables(study: Study) -> None:
    portraits = {case: study.portrait(case) for case in study.cases}
    names = {case: study.names(case, portrait) for case, portrait in portraits.items()}
    folder = Path(study.results) / "tables"
    parameter_table(portraits).save(folder, "parameters")
    equilibrium_table(portraits, names).save(folder, "equilibria")
    cycle_table(portraits, names).save(folder, "cycles")
    special_point_table({name: study.sweep(name) for name in study.entry["sweeps"]}).save(folder, "bifurcations")


def write_table(study: Study, name: str) -> None:
    table = hook(study.folder, "tables", study.entry["function"])(study)
    table.save(Path(study.results) / "tables", name, study.entry["caption"])

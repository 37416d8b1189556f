from pathlib import Path
from typing import TYPE_CHECKING

from epiphase.bifurcation.sweep import compute_sweep
from epiphase.launch.job import logged
from epiphase.stages.study import Study

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake):
    study = Study.from_text(snakemake.params.job)
    Path(snakemake.output.regions).mkdir(parents=True, exist_ok=True)
    compute_sweep(study.model(), study.entry["vary"], study.numerics).save(Path(snakemake.output.sweep).parent)

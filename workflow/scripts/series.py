from typing import TYPE_CHECKING

from epiphase.flow.series import compute_series
from epiphase.launch.job import logged
from epiphase.stages.study import Study

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake):
    study = Study.from_text(snakemake.params.job)
    model = study.whole_model().started(study.entry.get("initial", {}), study.entry.get("until"))
    compute_series(model, study.numerics).save(snakemake.output[0])

from typing import TYPE_CHECKING

from epiphase.launch.job import logged
from epiphase.stages.notebook import case_parameters, run_notebook

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake):
    parameters = case_parameters(snakemake.params.job, snakemake.wildcards.name)
    run_notebook(snakemake.input.notebook, snakemake.output.notebook, parameters)

from typing import TYPE_CHECKING

from epiphase.publish.macros import write_macros
from epiphase.stages.job import logged

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake):
    write_macros(snakemake.params.contents, snakemake.output[0])

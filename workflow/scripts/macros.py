from typing import TYPE_CHECKING

from epiphase.launch.job import logged
from epiphase.publish.macros import write_macros

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake):
    write_macros(snakemake.params.contents, snakemake.output[0])

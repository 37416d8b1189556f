from typing import TYPE_CHECKING

from epiphase.stages.figure import draw_regions
from epiphase.stages.job import logged

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake):
    draw_regions(snakemake.output[0])

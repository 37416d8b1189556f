from typing import TYPE_CHECKING

from epiphase.launch.job import logged
from epiphase.stages.figure import draw_regions

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake):
    draw_regions(snakemake.output[0])

from typing import TYPE_CHECKING

from epiphase.publish.notebook_page import write_notebook_pages
from epiphase.stages.job import logged

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake):
    write_notebook_pages(snakemake.input.notebooks, snakemake.output[0])

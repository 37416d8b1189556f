from typing import TYPE_CHECKING

from epiphase.publish.article import write_article
from epiphase.stages.job import logged

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake):
    write_article(snakemake.params.contents, snakemake.output[0])

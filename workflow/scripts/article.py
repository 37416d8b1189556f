from typing import TYPE_CHECKING

from epiphase.launch.job import logged
from epiphase.publish.article import write_article

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake):
    write_article(snakemake.params.contents, snakemake.output[0])

from typing import TYPE_CHECKING

from epiphase.publish.site import write_site
from epiphase.stages.job import logged

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake):
    write_site(snakemake.params.contents, snakemake.output[0])

from typing import TYPE_CHECKING

from epiphase.launch.job import logged
from epiphase.publish.site import write_site

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake):
    write_site(snakemake.params.contents, snakemake.output[0])

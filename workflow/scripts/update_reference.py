from typing import TYPE_CHECKING

from epiphase.launch.job import logged
from epiphase.project.layout import RESULTS
from epiphase.publish.reference import update_reference

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake):
    update_reference(snakemake.params.contents, RESULTS)

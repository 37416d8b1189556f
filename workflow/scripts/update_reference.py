from typing import TYPE_CHECKING

from epiphase.model.layout import RESULTS
from epiphase.publish.reference import update_reference
from epiphase.stages.job import logged

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake):
    update_reference(snakemake.params.contents, RESULTS)

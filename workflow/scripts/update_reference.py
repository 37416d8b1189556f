from pathlib import Path
from typing import TYPE_CHECKING

from epiphase.publish.reference import update_reference
from epiphase.stages.job import logged

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake):
    update_reference(snakemake.params.contents, Path("results"))

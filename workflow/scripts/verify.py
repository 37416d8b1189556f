import sys
from pathlib import Path
from typing import TYPE_CHECKING

from epiphase.publish.reference import verify
from epiphase.stages.job import logged

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake):
    print(verify(snakemake.params.contents, Path("results")), file=sys.__stdout__)

import sys
from typing import TYPE_CHECKING

from epiphase.model.layout import RESULTS
from epiphase.publish.reference import verify
from epiphase.stages.job import logged

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake):
    print(verify(snakemake.params.contents, RESULTS), file=sys.__stdout__)

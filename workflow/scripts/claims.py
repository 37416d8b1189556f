from typing import TYPE_CHECKING

from epiphase.launch.job import logged
from epiphase.publish.claims import write_claims

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake):
    write_claims(snakemake.input.audits, snakemake.output[0])

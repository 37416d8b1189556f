import sys
from pathlib import Path
from typing import TYPE_CHECKING

from epiphase.launch.job import logged
from epiphase.project.config import Project
from epiphase.publish.deposit.archive import write_archive

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake):
    project = Project.read(Path("config.yaml"), snakemake.config)
    print(
        write_archive(project, snakemake.params.contents, snakemake.input, snakemake.params.wheels), file=sys.__stdout__
    )

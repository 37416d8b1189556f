import sys
from pathlib import Path
from typing import TYPE_CHECKING

from epiphase.model.project import Project
from epiphase.publish.archive import write_archive
from epiphase.stages.job import logged

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake):
    project = Project.read(Path("config.yaml"), snakemake.config)
    print(
        write_archive(project, snakemake.params.contents, snakemake.input, snakemake.params.wheels), file=sys.__stdout__
    )

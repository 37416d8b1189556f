"""The captions of the figures as reStructuredText, for `snakemake --report`."""

import re

from epiphase.project.config import Project
from epiphase.publish.text import to_unicode


def report_captions(project: Project) -> dict[str, dict[str, str]]:
    return {
        study: {
            name: re.sub(r"([^\w\s]|_)", r"\\\1", " ".join(to_unicode(figure["caption"]).split()))
            for name, figure in project.entries(study, "figures").items()
        }
        for study in project.studies
    }

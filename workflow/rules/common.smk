# Reads and checks the config before any job starts.

from epiphase.stages.plan import BASIN_FILES, FIGURE_FORMATS, STANDARD_TABLES, TABLE_FORMATS
from epiphase.stages.startup import checked_plan

plan = checked_plan("config.yaml", config)


wildcard_constraints:
    study="[^/]+",
    name="[^/]+",


def code_of(script, module=None):
    """The library code that a script runs, and the study's hook module if it has one."""
    return lambda wildcards: plan.code(script, wildcards.get("study"), module)


def data_of(kind):
    return lambda wildcards: plan.data(wildcards.study, kind, wildcards.get("name"))


def job_of(kind, settings=None):
    return lambda wildcards: plan.job(wildcards.study, kind, wildcards.get("name"), settings)

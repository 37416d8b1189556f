rule basins:
    """The basins of attraction of one model on a grid."""
    input:
        data=data_of("basins"),
    output:
        expand("results/{{study}}/basins/{{name}}/{file}", file=BASIN_FILES),
    log:
        "results/logs/{study}/basins-{name}.log",
    threads: 1
    resources:
        mem_mb=1024,
        runtime=15,
    params:
        job=job_of("basins", "numerics"),
        code=plan.code("scripts/basins.py"),
    script:
        "../scripts/basins.py"


rule sweep:
    """The bifurcations of one model in one parameter or two."""
    input:
        data=data_of("sweeps"),
    output:
        sweep="results/{study}/sweeps/{name}/sweep.json",
        regions=directory("results/{study}/sweeps/{name}/regions"),
    log:
        "results/logs/{study}/sweep-{name}.log",
    priority: 10  # the longest jobs start first
    threads: 1
    resources:
        mem_mb=1024,
        runtime=30,
    params:
        job=job_of("sweeps", "numerics"),
        code=plan.code("scripts/sweep.py"),
    script:
        "../scripts/sweep.py"


rule census_blocks:
    """The classes of portrait at one share of a census's points."""
    input:
        data=data_of("censuses"),
    output:
        "results/{study}/censuses/{name}/blocks/{blocks}.json",
    log:
        "results/logs/{study}/census-{name}-{blocks}.log",
    priority: 10
    threads: 1
    resources:
        mem_mb=1024,
        runtime=30,
    params:
        job=job_of("censuses", "numerics"),
        code=plan.code("scripts/census_blocks.py"),
    script:
        "../scripts/census_blocks.py"


rule census_tally:
    """The classes that a census found, each with a witness and its portrait."""
    input:
        parts=lambda wildcards: plan.census_parts(wildcards.study, wildcards.name, wildcards.scope),
        data=data_of("censuses"),
    output:
        "results/{study}/censuses/{name}/{scope}.json",
    log:
        "results/logs/{study}/{scope}-{name}.log",
    wildcard_constraints:
        scope="census|full-census",
    threads: 1
    resources:
        mem_mb=1024,
        runtime=5,
    params:
        job=job_of("censuses", "numerics"),
        code=plan.code("scripts/census_tally.py"),
    script:
        "../scripts/census_tally.py"


rule census:
    """Every census at its full size."""
    input:
        [f"results/{study}/censuses/{name}/full-census.json" for study, name in plan.names("censuses")],

rule simulate:
    """The separatrices, cycles and representative orbits of one case."""
    input:
        local=rules.notebook.output.local,
        starts=rules.notebook.output.starts,
        code=plan.code("scripts/simulate.py"),
    output:
        portrait="results/{study}/cases/{name}/portrait.json",
        orbits="results/{study}/cases/{name}/orbits.npz",
    log:
        "results/logs/{study}/simulate-{name}.log",
    threads: 1
    resources:
        mem_mb=1024,
        runtime=5,
    params:
        job=job_of("cases", "numerics"),
    script:
        "../scripts/simulate.py"


rule compute:
    """Numerical data from a function in the study's compute.py."""
    input:
        data=data_of("computations"),
        code=code_of("scripts/compute.py", "compute.py"),
    output:
        "results/{study}/data/{name}.json",
    log:
        "results/logs/{study}/compute-{name}.log",
    threads: 1
    resources:
        mem_mb=1024,
        runtime=5,
    params:
        job=job_of("computations", "numerics"),
    script:
        "../scripts/compute.py"


rule series:
    """The variables of one model over time."""
    input:
        data=data_of("series"),
        code=plan.code("scripts/series.py"),
    output:
        "results/{study}/series/{name}.json",
    log:
        "results/logs/{study}/series-{name}.log",
    threads: 1
    resources:
        mem_mb=1024,
        runtime=5,
    params:
        job=job_of("series", "numerics"),
    script:
        "../scripts/series.py"

rule basins:
    """The basins of attraction of one model on a grid."""
    input:
        data=data_of("basins"),
        code=plan.code("scripts/basins.py"),
    output:
        expand("results/{{study}}/basins/{{name}}/{file}", file=BASIN_FILES),
    log:
        "results/logs/{study}/basins-{name}.log",
    params:
        job=job_of("basins", "numerics"),
    script:
        "../scripts/basins.py"

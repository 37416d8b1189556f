rule figure:
    """One figure in every format, from stored results."""
    input:
        data=data_of("figures"),
        code=code_of("scripts/figure.py", "figures.py"),
    output:
        expand("results/{{study}}/figures/{{name}}.{suffix}", suffix=FIGURE_FORMATS),
    log:
        "results/logs/{study}/figure-{name}.log",
    params:
        job=job_of("figures", "style"),
    script:
        "../scripts/figure.py"

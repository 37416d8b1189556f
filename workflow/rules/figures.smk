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


rule region_pictures:
    """The portrait of each region of an atlas, for the site."""
    input:
        rules.sweep.output,
        code=plan.code("scripts/region_pictures.py"),
    output:
        directory("results/{study}/sweeps/{name}/pictures"),
    log:
        "results/logs/{study}/pictures-{name}.log",
    script:
        "../scripts/region_pictures.py"

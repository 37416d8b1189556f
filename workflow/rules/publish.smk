rule site:
    """The page that shows every figure and table."""
    input:
        figures=plan.figure_files(),
        tables=plan.table_files(),
        template=plan.file("report/index.html"),
        code=plan.code("scripts/pages.py"),
    output:
        "results/index.html",
    log:
        "results/logs/site.log",
    params:
        contents=lambda wildcards: plan.contents(),
    script:
        "../scripts/pages.py"

rule notebook_pages:
    """The executed notebooks of a study, as pages."""
    input:
        notebooks=lambda wildcards: plan.case_files(wildcards.study, "analysis.ipynb"),
        templates=plan.templates("*.html", "*.css", "*.js"),
        code=plan.code("scripts/notebook_pages.py"),
    output:
        directory("results/{study}/notebooks"),
    log:
        "results/logs/{study}/notebook-pages.log",
    script:
        "../scripts/notebook_pages.py"


rule site:
    """The page that shows every finding, figure and table, and a page of claims for each study."""
    input:
        shown=plan.shown_files(),
        pages=plan.page_files(),
        templates=plan.templates("*.html", "*.css", "*.js"),
        code=plan.code("scripts/pages.py"),
    output:
        "results/index.html",
        [path.replace("audit.json", "claims.html") for path in plan.audit_files()],
    log:
        "results/logs/site.log",
    params:
        contents=lambda wildcards: plan.contents(),
    script:
        "../scripts/pages.py"

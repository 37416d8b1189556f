"""The work of each Snakemake rule, and the hooks through which a study adds to it."""

# The flags that plain `snakemake` starts from.
cores: all
rerun-incomplete: true
scheduler: greedy

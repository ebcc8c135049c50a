"""Planning a run, and handing it to Snakemake."""

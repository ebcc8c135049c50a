"""Planning a run, handing it to Snakemake, and auditing what came of it."""

"""Estimate the variogram by direction, and its map."""

from fairfield.running.job import Job

with Job(snakemake, "empirical_variogram") as job:
    job.run(threads=snakemake.threads)

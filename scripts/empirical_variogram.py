"""Estimate the variogram by direction, and its map."""

from fairfield.running.job import Job

with Job(snakemake) as job:
    job.run("empirical_variogram", threads=snakemake.threads)

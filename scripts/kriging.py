"""Krige the map from the samples, and cross-validate it."""

from fairfield.running.job import Job

with Job(snakemake, "kriging") as job:
    job.run(threads=snakemake.threads)

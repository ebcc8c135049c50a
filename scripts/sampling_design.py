"""Relate kriging error to spacing, and judge the scales of the sample."""

from fairfield.running.job import Job

with Job(snakemake) as job:
    job.run("sampling_design")

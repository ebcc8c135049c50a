"""Estimate the mean, the total and the change, by the design of the survey."""

from fairfield.running.job import Job

with Job(snakemake, "estimation") as job:
    job.run()

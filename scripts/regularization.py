"""Carry each point model to other supports and fields."""

from fairfield.running.job import Job

with Job(snakemake, "regularization") as job:
    job.run()

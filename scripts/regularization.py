"""Carry each point model to other supports and fields."""

from fairfield.running.job import Job

with Job(snakemake) as job:
    job.run("regularization")

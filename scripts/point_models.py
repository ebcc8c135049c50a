"""Deduce the point model of each hypothesis, and rank them."""

from fairfield.running.job import Job

with Job(snakemake) as job:
    job.run("point_models")

"""Deduce the point model of each hypothesis, and rank them."""

from fairfield.running.job import Job

with Job(snakemake, "point_models") as job:
    job.run()

"""Tabulate the auxiliary function for each point model and candidate plot."""

from fairfield.running.job import Job

with Job(snakemake, "auxiliary") as job:
    job.run()

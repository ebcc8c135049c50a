"""On a grid, find the best model that a person can write down."""

from fairfield.running.job import Job

with Job(snakemake, "single_model") as job:
    job.run()

"""Weigh the means of several trials by their errors, and rank the entries over them all."""

from fairfield.running.job import Job

with Job(snakemake, "multi_environment") as job:
    job.run(trials=job.trials)

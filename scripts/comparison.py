"""Analyse a harvested trial under each model, and choose one."""

from fairfield.running.job import Job

with Job(snakemake, "comparison") as job:
    job.run()

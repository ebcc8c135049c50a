"""List the treatment effects that ingest has removed."""

from fairfield.running.job import Job

with Job(snakemake, "treatment_effects") as job:
    job.run()

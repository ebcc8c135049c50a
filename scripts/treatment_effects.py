"""Find the effects to take out of a trial's values."""

from fairfield.running.job import Job

with Job(snakemake, "treatment_effects") as job:
    job.run(**job.files)

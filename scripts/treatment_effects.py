"""Find the effects to take out of a trial's values."""

from fairfield.running.job import Job

with Job(snakemake) as job:
    job.run("treatment_effects", **job.files)

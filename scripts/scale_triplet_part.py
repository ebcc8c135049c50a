"""Simulate and fit one share of a scale-triplet study."""

from fairfield.running.job import Job
from fairfield.studies.cases import jobs
from fairfield.studies.scale_triplet import simulate_batches

with Job(snakemake) as job:
    study, seed = job.study(), job.setting("seed")
    job.write(**simulate_batches(study, jobs(study)[int(snakemake.wildcards.part)], seed))

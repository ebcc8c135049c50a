"""Simulate and fit one share of a scale-triplet study."""

from fairfield.running.job import Job
from fairfield.stages.scale_triplet_part import scale_triplet_part

with Job(snakemake, "scale_triplet_part") as job:
    job.write(**scale_triplet_part(job.study, int(snakemake.wildcards.part), job.settings["seed"]))

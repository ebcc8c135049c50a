"""Relate kriging error to spacing, and judge the scales of the sample."""

from fairfield.running.job import Job
from fairfield.sampling.tables import sampling_tables

with Job(snakemake) as job:
    tables, settings, seed = job.tables, job.setting("sampling"), job.setting("seed")
    job.write(**sampling_tables(tables.field, tables.models, tables, settings, seed))

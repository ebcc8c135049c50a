"""Estimate the variogram by direction, and its map."""

from fairfield.running.job import Job
from fairfield.variography.empirical import empirical_tables

with Job(snakemake) as job:
    tables = job.tables
    variogram, cells = empirical_tables(
        tables.field, tables["observations"], job.setting("variogram"), job.threads
    )
    job.write(empirical_variogram=variogram, variogram_map=cells)

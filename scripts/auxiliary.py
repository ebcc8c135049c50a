"""Tabulate the auxiliary function for each point model and candidate plot."""

from fairfield.running.job import Job
from fairfield.support.tables import auxiliary_table

with Job(snakemake) as job:
    tables, settings = job.tables, map(job.setting, ("max_units", "fixed", "method"))
    job.write(auxiliary=auxiliary_table(tables.models, tables.field, tables["outline"], *settings))

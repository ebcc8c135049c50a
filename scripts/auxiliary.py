"""Tabulate the auxiliary function for each point model and candidate plot."""

from fairfield.running.job import Job
from fairfield.support.tables import auxiliary_table

with Job(snakemake) as job:
    tables, max_units, method = job.tables, job.setting("max_units"), job.setting("method")
    job.write(
        auxiliary=auxiliary_table(tables.models, tables.field, tables["outline"], max_units, method)
    )

"""Draw the report on one dataset."""

from fairfield.running.job import Job
from fairfield.reports.dataset import dataset_report

with Job(snakemake, "report") as job:
    job.write_report(*dataset_report(snakemake.wildcards.dataset, job.tables, job.method_settings))

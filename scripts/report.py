"""Draw the report on one dataset."""

from pathlib import Path

from fairfield.reporting.dataset import dataset_report
from fairfield.results.files import write_bytes
from fairfield.running.job import Job

with Job(snakemake) as job:
    page, pictures = dataset_report(snakemake.wildcards.dataset, job.tables)
    write_bytes(Path(snakemake.output.page), page.encode())

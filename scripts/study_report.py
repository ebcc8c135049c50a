"""Draw the report on one study."""

from fairfield.running.job import Job
from fairfield.reports.study import study_report

with Job(snakemake, "study_report") as job:
    job.write_report(*study_report(job.study.kind, snakemake.wildcards.study, job.tables))

"""Draw the report on one study."""

from fairfield.running.job import Job
from fairfield.reports.chart_report import chart_report
from fairfield.reports.triplet_report import triplet_report

REPORTS = {"standard_charts": chart_report, "scale_triplet": triplet_report}

with Job(snakemake, "study_report") as job:
    job.write_report(*REPORTS[job.study.kind](snakemake.wildcards.study, job.tables))

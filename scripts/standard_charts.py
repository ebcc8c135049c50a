"""Tabulate the papers' charts."""

from fairfield.running.job import Job
from fairfield.plot_size.standard_charts import standard_charts

with Job(snakemake, "standard_charts") as job:
    job.write(**standard_charts())

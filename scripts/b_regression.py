"""Regress Smith's b on the observed and the predicted variances."""

from fairfield.running.job import Job

with Job(snakemake, "b_regression") as job:
    job.run()

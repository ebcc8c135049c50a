"""Regress Smith's b on the observed and the predicted variances."""

from fairfield.running.job import Job

with Job(snakemake) as job:
    job.run("b_regression")

"""Judge the spacing, extent and support of the sample, and the bias that they give its fit."""

from fairfield.running.job import Job

with Job(snakemake, "sample_scales") as job:
    job.run()

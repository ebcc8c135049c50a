"""Read and check one series of observations."""

from fairfield.running.job import Job

with Job(snakemake) as job:
    job.ingest()

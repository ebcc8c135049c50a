"""Read and check one series of observations."""

from fairfield.running.job import Job

with Job(snakemake, "ingest") as job:
    job.ingest()

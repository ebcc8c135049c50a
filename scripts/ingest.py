"""Read and check one series of observations."""

from pathlib import Path

from fairfield.running.job import Job

with Job(snakemake) as job:
    file = snakemake.params.data
    job.run("ingest", data=Path(file) if file else None)

"""Read and check one series of observations."""

from pathlib import Path

from fairfield.running.job import Job

with Job(snakemake) as job:
    files = {key: snakemake.params[key] for key in ("data", "boundary")}
    job.run("ingest", **{key: Path(file) if file else None for key, file in files.items()})

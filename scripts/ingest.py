"""Read and check one series of observations."""

from pathlib import Path

from fairfield.running.job import Job
from fairfield.reading.ingest import ingest

with Job(snakemake) as job:
    found = ingest(job.setting("source"), next(map(Path, snakemake.input.data), None))
    job.write(
        observations=found.observations,
        field=found.field.to_frame(),
        outline=found.outline,
        events=found.events,
        ingest_record=found.record.to_frame(),
    )

"""Read and check one series of observations."""

from pathlib import Path

from fairfield.running.job import Job
from fairfield.reading.ingest import ingest

with Job(snakemake) as job:
    file = snakemake.params.data
    found = ingest(job.setting("source"), Path(file) if file else None)
    job.write(
        observations=found.observations,
        field=found.field.to_frame(),
        outline=found.outline,
        events=found.events,
        ingest_record=found.record.to_frame(),
    )

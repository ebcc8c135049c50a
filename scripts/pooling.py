"""Pool the errors of several old trials, and their curves of variance against plot size."""

from fairfield.running.job import Job

with Job(snakemake, "pooling") as job:
    job.run(trials=job.trials)

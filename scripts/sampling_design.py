"""Plan the survey that the purpose asks for, and place its samples."""

from fairfield.running.job import Job

with Job(snakemake, "sampling_design") as job:
    job.run()

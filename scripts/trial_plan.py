"""Plan the trial: its plot, design and replications, its field book and its prescription."""

from fairfield.running.job import Job

with Job(snakemake, "trial_plan") as job:
    job.run(traits=job.traits)

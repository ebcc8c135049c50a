"""Plan the next trials: their sites, years and replications, and a field book for each site."""

from fairfield.running.job import Job

with Job(snakemake, "network_plan") as job:
    job.run()

"""Find the optimum plot by each published method."""

from fairfield.running.job import Job

with Job(snakemake, "optimum_plots") as job:
    job.run()

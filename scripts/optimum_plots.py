"""Find the best plot by each method, and the trial to lay out with it."""

from fairfield.running.job import Job

with Job(snakemake) as job:
    job.run("optimum_plots", traits=job.traits)

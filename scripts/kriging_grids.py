"""Relate the kriging error to the spacing of a grid, and find the spacing for each target."""

from fairfield.running.job import Job

with Job(snakemake, "kriging_grids") as job:
    job.run()

"""Find the best plot by each method, and the trial to lay out with it."""

from fairfield.running.job import Job
from fairfield.config.hypotheses import COMBINED
from fairfield.plot_design.recommendation import design_tables

with Job(snakemake) as job:
    tables, settings, seed = job.tables, job.setting("design"), job.setting("seed")
    job.write(**design_tables(tables.field, tables.models[COMBINED], tables, settings, seed))

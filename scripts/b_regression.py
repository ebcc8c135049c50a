"""Regress Smith's b on the observed and the predicted variances."""

from fairfield.running.job import Job
from fairfield.plot_design.heterogeneity import block_table, heterogeneity_table

with Job(snakemake) as job:
    tables, settings = job.tables, job.setting("heterogeneity")
    blocks = block_table(tables.field, tables["observations"], settings)
    indices = heterogeneity_table(
        tables.field,
        blocks,
        tables["dispersion"],
        tables.models,
        tables["spectra"],
        settings,
        job.setting("seed"),
    )
    job.write(block_variances=blocks, heterogeneity=indices)

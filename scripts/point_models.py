"""Deduce the point model of each hypothesis, and rank them."""

from fairfield.running.job import Job
from fairfield.fitting.evidence import Evidence
from fairfield.fitting.point_models import point_model_tables

with Job(snakemake) as job:
    evidence = Evidence.of(job.tables.field, job.tables, job.setting("seed"))
    models, structures = point_model_tables(
        job.setting("hypotheses"), evidence, job.setting("fit"), job.setting("auxiliary")
    )
    job.write(point_models=models, structures=structures)

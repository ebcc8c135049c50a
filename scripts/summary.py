"""Set the datasets side by side, and record what the folder holds."""

from pathlib import Path

from fairfield.running.job import Job
from fairfield.running.overview import write_overview
from fairfield.running.plan import Plan

with Job(snakemake):
    plan = Plan.model_validate_json(snakemake.params.plan)
    write_overview(Path(snakemake.output.summary).parent, plan, {})

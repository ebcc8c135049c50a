"""Set the datasets side by side, and record what the folder holds."""

from fairfield.running.job import Job
from fairfield.running.overview import write_overview
from fairfield.running.plan import RunPlan

with Job(snakemake, "summary") as job:
    plan = RunPlan.model_validate_json(snakemake.params.plan)
    write_overview(job.results, plan, {})

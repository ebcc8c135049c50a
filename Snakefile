# fairfield: from observations to variograms, plot sizes and sampling designs.

from fairfield.running.lookups import Lookups
from fairfield.running.resources import Needs
from fairfield.running.session import Session

session = Session(workflow, config)
config = session.config_for_jobs
flow, needs = Lookups(session), Needs(session)

if session.enters_results:

    workdir: "results"


report: "workflow/report/workflow.rst"


wildcard_constraints:
    dataset="[^/]+",
    study="[^/]+",


include: "rules/ingest.smk"
include: "rules/treatment_effects.smk"
include: "rules/comparison.smk"
include: "rules/multi_environment.smk"
include: "rules/empirical_variogram.smk"
include: "rules/point_models.smk"
include: "rules/single_model.smk"
include: "rules/auxiliary.smk"
include: "rules/dispersion.smk"
include: "rules/regularization.smk"
include: "rules/b_regression.smk"
include: "rules/pooling.smk"
include: "rules/trial_plan.smk"
include: "rules/optimum_plots.smk"
include: "rules/sample_scales.smk"
include: "rules/kriging_grids.smk"
include: "rules/kriging.smk"
include: "rules/estimation.smk"
include: "rules/sampling_design.smk"
include: "rules/report.smk"
include: "rules/studies.smk"
include: "rules/summary.smk"


rule all:
    default_target: True
    input:
        # Every file is asked for, since Snakemake would not remake one that only lies on the way.
        flow.tables_of_every_dataset,
        flow.of_every_dataset(*rules.report.output),
        flow.of_every_study(*rules.study_report.output, **STUDY_TABLES),
        rules.summary.output,
        flow.if_refused(rules.refused.output[0]),


onstart:
    session.start()


onsuccess:
    session.end()


onerror:
    session.summarize_failures(rules.summary.output.stamp)
    session.end()

# fairfield: from observations to variograms, plot sizes and sampling designs.

from fairfield.running.wiring import Wiring

flow = Wiring(workflow, config)

if flow.enters_results:

    workdir: "results"


report: "workflow/report/workflow.rst"


wildcard_constraints:
    dataset="[^/]+",
    study="[^/]+",


include: "rules/ingest.smk"
include: "rules/empirical_variogram.smk"
include: "rules/point_models.smk"
include: "rules/auxiliary.smk"
include: "rules/regularization.smk"
include: "rules/b_regression.smk"
include: "rules/optimum_plots.smk"
include: "rules/sampling_design.smk"
include: "rules/report.smk"
include: "rules/studies.smk"
include: "rules/summary.smk"


rule all:
    default_target: True
    input:
        rules.summary.output,
        flow.if_refused(rules.refused.output[0]),


onstart:
    flow.start()


onerror:
    flow.summarize_failures(rules.summary.output.stamp)

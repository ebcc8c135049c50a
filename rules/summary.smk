rule summary:
    """Set the datasets side by side, and record what the folder holds."""
    input:
        flow.of_every_dataset(rules.report.output.provenance),
        flow.of_every_study(rules.study_report.output.provenance),
    output:
        summary=flow.top("summary.parquet"),
        additivity=flow.top("additivity.parquet"),
        traits=flow.top("entries_by_traits.parquet"),
        trials=flow.top("across_trials.parquet"),
        variograms=flow.top("across_variograms.parquet"),
        replications=flow.top("across_replications.parquet"),
        index=flow.top("index.html"),
        manifest=flow.top("manifest.json"),
        stamp=touch(flow.top(".fairfield/summarized")),
    log:
        flow.top("logs/summary.log"),
    localrule: True
    params:
        code=flow.code,
        plan=flow.whole_plan,
    script:
        "../scripts/summary.py"


rule refused:
    """Fail last of all, so that the exit status tells of the datasets that were turned away."""
    input:
        rules.summary.output.stamp,
    output:
        flow.top(".fairfield/refused"),
    log:
        flow.top("logs/refused.log"),
    localrule: True
    params:
        causes=flow.refusals,
    script:
        "../scripts/refused.py"

rule summary:
    input:
        flow.of_every_dataset(rules.report.output.page),
        flow.of_every_study(rules.study_report.output.page),
    output:
        summary=flow.prefix + "summary.parquet",
        additivity=flow.prefix + "additivity.parquet",
        index=flow.prefix + "index.html",
        manifest=flow.prefix + "manifest.json",
        stamp=touch(flow.prefix + ".fairfield/summarized"),
    log:
        flow.prefix + "logs/summary.log",
    """Set the datasets side by side, and record what the folder holds."""
    localrule: True
    params:
        code=flow.code,
        plan=flow.plan_json,
    script:
        "../scripts/summary.py"


rule refused:
    input:
        rules.summary.output.stamp,
    output:
        flow.prefix + ".fairfield/refused",
    log:
        flow.prefix + "logs/refused.log",
    """Fail last of all, so that the exit status tells of the datasets that were turned away."""
    localrule: True
    params:
        causes=flow.refusals,
    shell:
        "printf '%s\\n' {params.causes:q} | tee {log:q} >&2; exit 2"

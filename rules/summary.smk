localrules:
    summary,
    refused,


rule summary:
    """Set the datasets side by side, and record what the folder holds."""
    input:
        flow.of_every_dataset(rules.report.output.provenance),
        flow.of_every_study(rules.study_report.output.provenance),
    output:
        summary=flow.prefix + "summary.parquet",
        additivity=flow.prefix + "additivity.parquet",
        index=flow.prefix + "index.html",
        manifest=flow.prefix + "manifest.json",
        stamp=touch(flow.prefix + ".fairfield/summarized"),
    log:
        flow.prefix + "logs/summary.log",
    params:
        code=flow.code,
        plan=flow.plan_json,
    script:
        "../scripts/summary.py"


rule refused:
    """Fail last of all, so that the exit status tells of the datasets that were turned away."""
    input:
        rules.summary.output.stamp,
    output:
        flow.prefix + ".fairfield/refused",
    log:
        flow.prefix + "logs/refused.log",
    params:
        causes=flow.refusals,
    shell:
        "printf '%s\\n' {params.causes:q} | tee {log:q} >&2; exit 2"

rule report:
    """Draw the report on one dataset."""
    input:
        flow.every_table,
    output:
        page=report(
            flow.file("report.html"),
            caption="../workflow/report/dataset.rst",
            category="Datasets",
            labels={"dataset": "{dataset}"},
        ),
        provenance=flow.file("provenance.json"),
    log:
        flow.log("report"),
    group:
        "analysis"
    resources:
        mem_mb=needs.memory,
        runtime=needs.minutes("report"),
    params:
        code=flow.code,
        settings=flow.report_settings,
    script:
        "../scripts/report.py"

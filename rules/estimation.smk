rule estimation:
    """Estimate the mean, the total and the change, by the design of the survey."""
    input:
        flow.reads("estimation"),
    output:
        **flow.writes("estimation"),
    log:
        flow.log("estimation"),
    group:
        "analysis"
    resources:
        mem_mb=needs.memory,
        runtime=needs.minutes("estimation"),
    params:
        code=flow.code,
        settings=flow.settings("estimation"),
    script:
        "../scripts/estimation.py"

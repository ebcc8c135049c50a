rule sampling_design:
    """Relate kriging error to spacing, and judge the scales of the sample."""
    input:
        flow.reads("sampling_design"),
    output:
        **flow.writes("sampling_design"),
    log:
        flow.log("sampling_design"),
    group:
        "analysis"
    resources:
        mem_mb=needs.memory,
        runtime=needs.minutes("sampling_design"),
    params:
        code=flow.code,
        settings=flow.settings("sampling_design"),
    script:
        "../scripts/sampling_design.py"

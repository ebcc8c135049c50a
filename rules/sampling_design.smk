rule sampling_design:
    """Plan the survey that the purpose asks for, and place its samples."""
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

rule regularization:
    """Carry each point model to other supports and fields."""
    input:
        flow.reads("regularization"),
    output:
        **flow.writes("regularization"),
    log:
        flow.log("regularization"),
    group:
        "analysis"
    resources:
        mem_mb=needs.memory,
        runtime=needs.minutes("regularization"),
    params:
        code=flow.code,
        settings=flow.settings("regularization"),
    script:
        "../scripts/regularization.py"

rule comparison:
    """Analyse a harvested trial under each model, and choose one."""
    input:
        flow.reads("comparison"),
    output:
        **flow.writes("comparison"),
    log:
        flow.log("comparison"),
    group:
        "analysis"
    resources:
        mem_mb=needs.memory,
        runtime=needs.minutes("comparison"),
    params:
        code=flow.code,
        settings=flow.settings("comparison"),
    script:
        "../scripts/comparison.py"

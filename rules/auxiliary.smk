rule auxiliary:
    """Tabulate the auxiliary function for each point model and candidate plot."""
    input:
        flow.reads("auxiliary"),
    output:
        **flow.writes("auxiliary"),
    log:
        flow.log("auxiliary"),
    group:
        "analysis"
    resources:
        mem_mb=needs.memory,
        runtime=needs.minutes("auxiliary"),
    params:
        code=flow.code,
        settings=flow.settings("auxiliary"),
    script:
        "../scripts/auxiliary.py"

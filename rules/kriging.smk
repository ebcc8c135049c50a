rule kriging:
    """Krige the map from the samples, and cross-validate it."""
    input:
        flow.reads("kriging"),
    output:
        **flow.writes("kriging"),
    log:
        flow.log("kriging"),
    group:
        "analysis"
    threads: needs.threads
    resources:
        mem_mb=needs.memory,
        runtime=needs.minutes("kriging"),
    params:
        code=flow.code,
        settings=flow.settings("kriging"),
    script:
        "../scripts/kriging.py"

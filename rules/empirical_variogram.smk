rule empirical_variogram:
    """Estimate the variogram by direction, and its map."""
    input:
        flow.reads("empirical_variogram"),
    output:
        **flow.writes("empirical_variogram"),
    log:
        flow.log("empirical_variogram"),
    group:
        "analysis"
    threads: needs.threads
    resources:
        mem_mb=needs.memory,
        runtime=needs.minutes("empirical_variogram"),
    params:
        code=flow.code,
        settings=flow.settings("empirical_variogram"),
    script:
        "../scripts/empirical_variogram.py"

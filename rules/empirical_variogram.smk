rule empirical_variogram:
    """Estimate the variogram by direction, and its map."""
    input:
        rules.ingest.output.field,
        rules.ingest.output.observations,
    output:
        empirical_variogram=flow.table("empirical_variogram"),
        variogram_map=flow.table("variogram_map"),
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
        variogram=flow.setting("variogram"),
    script:
        "../scripts/empirical_variogram.py"

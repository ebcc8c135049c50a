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
    threads: flow.pair_threads
    params:
        code=flow.code,
        variogram=flow.setting("variogram"),
    script:
        "../scripts/empirical_variogram.py"

rule point_models:
    """Deduce the point model of each hypothesis, and rank them."""
    input:
        rules.ingest.output.field,
        rules.ingest.output.observations,
        rules.ingest.output.outline,
        rules.empirical_variogram.output,
    output:
        point_models=flow.table("point_models"),
        structures=flow.table("structures"),
    log:
        flow.log("point_models"),
    group:
        "analysis"
    resources:
        mem_mb=needs.memory,
        runtime=needs.minutes("point_models"),
    params:
        code=flow.code,
        hypotheses=flow.setting("hypotheses"),
        fit=flow.setting("fitting.method"),
        auxiliary=flow.setting("auxiliary.method"),
        seed=flow.setting("seed"),
    script:
        "../scripts/point_models.py"

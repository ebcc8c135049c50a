rule point_models:
    """Deduce the point model of each hypothesis, and rank them."""
    input:
        flow.reads("point_models"),
    output:
        **flow.writes("point_models"),
    log:
        flow.log("point_models"),
    group:
        "analysis"
    resources:
        mem_mb=needs.memory,
        runtime=needs.minutes("point_models"),
    params:
        code=flow.code,
        settings=flow.settings("point_models"),
    script:
        "../scripts/point_models.py"

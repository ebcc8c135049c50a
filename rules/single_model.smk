rule single_model:
    """On a grid, find the best model that a person can write down."""
    input:
        flow.reads("single_model"),
    output:
        **flow.writes("single_model"),
    log:
        flow.log("single_model"),
    group:
        "analysis"
    resources:
        mem_mb=needs.memory,
        runtime=needs.minutes("single_model"),
    params:
        code=flow.code,
        settings=flow.settings("single_model"),
    script:
        "../scripts/single_model.py"

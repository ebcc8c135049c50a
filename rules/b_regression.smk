rule b_regression:
    """Regress Smith's b on the observed and the predicted variances."""
    input:
        flow.reads("b_regression"),
    output:
        **flow.writes("b_regression"),
    log:
        flow.log("b_regression"),
    group:
        "analysis"
    resources:
        mem_mb=needs.memory,
        runtime=needs.minutes("b_regression"),
    params:
        code=flow.code,
        settings=flow.settings("b_regression"),
    script:
        "../scripts/b_regression.py"

rule b_regression:
    """Regress Smith's b on the observed and the predicted variances."""
    input:
        rules.ingest.output.field,
        rules.ingest.output.observations,
        rules.point_models.output.structures,
        rules.regularization.output.dispersion,
        rules.regularization.output.spectra,
    output:
        block_variances=flow.table("block_variances"),
        heterogeneity=flow.table("heterogeneity"),
    log:
        flow.log("b_regression"),
    group:
        "analysis"
    resources:
        mem_mb=needs.memory,
        runtime=needs.minutes("b_regression"),
    params:
        code=flow.code,
        seed=flow.setting("seed"),
        heterogeneity=flow.setting("heterogeneity"),
    script:
        "../scripts/b_regression.py"

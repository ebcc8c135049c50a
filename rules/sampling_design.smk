rule sampling_design:
    """Relate kriging error to spacing, and judge the scales of the sample."""
    input:
        rules.ingest.output.field,
        rules.ingest.output.observations,
        rules.empirical_variogram.output.empirical_variogram,
        rules.point_models.output,
        rules.regularization.output.dispersion,
        rules.regularization.output.regularized_variograms,
    output:
        kriging_variances=flow.table("kriging_variances"),
        sampling_plans=flow.table("sampling_plans"),
        kriging_weights=flow.table("kriging_weights"),
        scale_triplet=flow.table("scale_triplet"),
        bias_correction=flow.table("bias_correction"),
    log:
        flow.log("sampling_design"),
    group:
        "analysis"
    resources:
        mem_mb=needs.memory,
        runtime=needs.minutes("sampling_design"),
    params:
        code=flow.code,
        sampling=flow.setting("sampling"),
        seed=flow.setting("seed"),
    script:
        "../scripts/sampling_design.py"

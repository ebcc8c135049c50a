rule regularization:
    """Carry each point model to other supports and fields."""
    input:
        rules.ingest.output.field,
        rules.ingest.output.observations,
        rules.ingest.output.outline,
        rules.ingest.output.events,
        rules.point_models.output,
        rules.auxiliary.output,
    output:
        dispersion=flow.table("dispersion"),
        regularized_variograms=flow.table("regularized_variograms"),
        supports=flow.table("supports"),
        field_sizes=flow.table("field_sizes"),
        aggregated=flow.table("aggregated"),
        aggregated_variograms=flow.table("aggregated_variograms"),
        histograms=flow.table("histograms"),
    log:
        flow.log("regularization"),
    params:
        code=flow.code,
        regularization=flow.setting("regularization"),
        method=flow.setting("auxiliary.method"),
    script:
        "../scripts/regularization.py"

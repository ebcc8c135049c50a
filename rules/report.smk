rule report:
    """Draw the report on one dataset."""
    input:
        rules.ingest.output,
        rules.empirical_variogram.output,
        rules.point_models.output,
        rules.regularization.output,
        rules.b_regression.output,
        rules.optimum_plots.output,
        rules.sampling_design.output,
    output:
        page=flow.file("report.html"),
        figures=directory(flow.file("figures")),
    log:
        flow.log("report"),
    params:
        code=flow.code,
    script:
        "../scripts/report.py"

rule optimum_plots:
    """Find the plot that gives a set precision for the least cost."""
    input:
        rules.ingest.output.field,
        rules.regularization.output.dispersion,
        rules.b_regression.output,
    output:
        plot_costs=flow.table("plot_costs"),
        optimum_plots=flow.table("optimum_plots"),
    log:
        flow.log("optimum_plots"),
    params:
        code=flow.code,
        design=flow.setting("design"),
    script:
        "../scripts/optimum_plots.py"

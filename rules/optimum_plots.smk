rule optimum_plots:
    """Find the optimum plot by each published method."""
    input:
        flow.reads("optimum_plots"),
    output:
        **flow.writes("optimum_plots"),
    log:
        flow.log("optimum_plots"),
    group:
        "analysis"
    resources:
        mem_mb=needs.memory,
        runtime=needs.minutes("optimum_plots"),
    params:
        code=flow.code,
        settings=flow.settings("optimum_plots"),
    script:
        "../scripts/optimum_plots.py"

rule optimum_plots:
    """Find the best plot by each method, and the trial to lay out with it."""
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
        settings=flow.settings("optimum_plots", "traits"),
    script:
        "../scripts/optimum_plots.py"

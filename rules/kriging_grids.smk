rule kriging_grids:
    """Relate the kriging error to the spacing of a grid, and find the spacing for each target."""
    input:
        flow.reads("kriging_grids"),
    output:
        **flow.writes("kriging_grids"),
    log:
        flow.log("kriging_grids"),
    group:
        "analysis"
    resources:
        mem_mb=needs.memory,
        runtime=needs.minutes("kriging_grids"),
    params:
        code=flow.code,
        settings=flow.settings("kriging_grids"),
    script:
        "../scripts/kriging_grids.py"

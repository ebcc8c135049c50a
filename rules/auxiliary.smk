rule auxiliary:
    """Tabulate the auxiliary function for each point model and candidate plot."""
    input:
        rules.ingest.output.field,
        rules.ingest.output.outline,
        rules.point_models.output.structures,
    output:
        auxiliary=flow.table("auxiliary"),
    log:
        flow.log("auxiliary"),
    group:
        "analysis"
    resources:
        mem_mb=needs.memory,
        runtime=needs.minutes("auxiliary"),
    params:
        code=flow.code,
        method=flow.setting("auxiliary.method"),
        fixed=flow.setting("design.fixed_units"),
        max_units=flow.setting("heterogeneity.max_units"),
    script:
        "../scripts/auxiliary.py"

rule treatment_effects:
    """List the treatment effects that ingest has removed."""
    input:
        flow.reads("treatment_effects"),
    output:
        **flow.writes("treatment_effects"),
    log:
        flow.log("treatment_effects"),
    group:
        "analysis"
    resources:
        mem_mb=needs.memory,
        runtime=needs.minutes("treatment_effects"),
    params:
        code=flow.code,
        settings=flow.settings("treatment_effects"),
    script:
        "../scripts/treatment_effects.py"

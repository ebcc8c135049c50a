rule treatment_effects:
    """Find the effects to take out of a trial's values."""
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
        settings=flow.settings("treatment_effects", "checksum", "companions"),
        paths=flow.paths,
        checksums=flow.checksums,
    script:
        "../scripts/treatment_effects.py"

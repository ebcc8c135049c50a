rule sample_scales:
    """Judge the spacing, extent and support of the sample, and the bias that they give its fit."""
    input:
        flow.reads("sample_scales"),
    output:
        **flow.writes("sample_scales"),
    log:
        flow.log("sample_scales"),
    group:
        "analysis"
    resources:
        mem_mb=needs.memory,
        runtime=needs.minutes("sample_scales"),
    params:
        code=flow.code,
        settings=flow.settings("sample_scales"),
    script:
        "../scripts/sample_scales.py"

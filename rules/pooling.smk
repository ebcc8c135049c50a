# It is in no group, so that a cluster can run the trials before it side by side.


rule pooling:
    """Pool the errors of several old trials, and their curves of variance against plot size."""
    input:
        flow.reads("pooling"),
    output:
        **flow.writes("pooling"),
    log:
        flow.log("pooling"),
    resources:
        mem_mb=needs.memory,
        runtime=needs.minutes("pooling"),
    params:
        code=flow.code,
        settings=flow.settings("pooling"),
    script:
        "../scripts/pooling.py"

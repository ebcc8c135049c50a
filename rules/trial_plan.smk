rule trial_plan:
    """Plan the trial: its plot, design and replications, its field book and its prescription."""
    input:
        flow.reads("trial_plan"),
    output:
        **flow.writes("trial_plan"),
    log:
        flow.log("trial_plan"),
    group:
        "analysis"
    resources:
        mem_mb=needs.memory,
        runtime=needs.minutes("trial_plan"),
    params:
        code=flow.code,
        settings=flow.settings("trial_plan", "traits"),
    script:
        "../scripts/trial_plan.py"

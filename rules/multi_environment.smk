# The first is in no group, so that a cluster can run the trials before it side by side.


rule multi_environment:
    """Weigh the means of several trials by their errors, and rank the entries over them all."""
    input:
        flow.reads("multi_environment"),
    output:
        **flow.writes("multi_environment"),
    log:
        flow.log("multi_environment"),
    resources:
        mem_mb=needs.memory,
        runtime=needs.minutes("multi_environment"),
    params:
        code=flow.code,
        settings=flow.settings("multi_environment"),
    script:
        "../scripts/multi_environment.py"


rule network_plan:
    """Plan the next trials: their sites, years and replications, and a field book for each site."""
    input:
        flow.reads("network_plan"),
    output:
        **flow.writes("network_plan"),
    log:
        flow.log("network_plan"),
    group:
        "analysis"
    resources:
        mem_mb=needs.memory,
        runtime=needs.minutes("network_plan"),
    params:
        code=flow.code,
        settings=flow.settings("network_plan"),
    script:
        "../scripts/network_plan.py"

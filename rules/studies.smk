CHARTS = [
    "auxiliary_chart",
    "variance_ratios",
    "b_chart",
    "shape_effects",
    "relative_costs",
    "cost_peaks",
    "kriging_chart",
    "transects",
]
SIMULATED = ["estimates", "expectations", "variograms"]


rule standard_charts:
    """Tabulate the papers' charts."""
    output:
        **{name: flow.study_file(f"{name}.parquet") for name in CHARTS},
    log:
        flow.study_log("standard_charts"),
    resources:
        mem_mb=needs.study_memory,
        runtime=needs.study_minutes,
    params:
        code=flow.code,
    script:
        "../scripts/standard_charts.py"


rule scale_triplet_part:
    """Simulate and fit one share of a scale-triplet study."""
    output:
        **{name: temp(flow.study_file(f"parts/{{part}}/{name}.parquet")) for name in SIMULATED},
    log:
        flow.study_log("part_{part}"),
    resources:
        mem_mb=needs.study_memory,
        runtime=needs.study_minutes,
    params:
        code=flow.code,
        settings=flow.study,
    script:
        "../scripts/scale_triplet_part.py"


rule scale_triplet:
    """Gather the shares of a scale-triplet study, with medians and quartiles."""
    input:
        **{name: flow.of_every_part(rules.scale_triplet_part.output[name]) for name in SIMULATED},
    output:
        **{name: flow.study_file(f"{name}.parquet") for name in [*SIMULATED, "quartiles"]},
    log:
        flow.study_log("scale_triplet"),
    resources:
        mem_mb=needs.study_memory,
        runtime=needs.study_minutes,
    params:
        code=flow.code,
        settings=flow.study,
    script:
        "../scripts/scale_triplet.py"


STUDY_TABLES = {
    "standard_charts": rules.standard_charts.output,
    "scale_triplet": rules.scale_triplet.output,
}


rule study_report:
    """Draw the report on one study."""
    input:
        flow.by_kind(**STUDY_TABLES),
    output:
        page=report(
            flow.study_file("report.html"),
            caption="../workflow/report/study.rst",
            category="Studies",
            labels={"study": "{study}"},
        ),
        provenance=flow.study_file("provenance.json"),
    log:
        flow.study_log("report"),
    resources:
        mem_mb=needs.study_memory,
        runtime=needs.study_minutes,
    params:
        code=flow.code,
        settings=flow.study,
    script:
        "../scripts/study_report.py"

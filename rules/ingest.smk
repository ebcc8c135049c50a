rule ingest:
    """Read and check one series of observations."""
    output:
        observations=flow.table("observations"),
        field=flow.table("field"),
        outline=flow.table("outline"),
        events=flow.table("events"),
        ingest_record=flow.table("ingest_record"),
    log:
        flow.log("ingest"),
    group:
        "analysis"
    resources:
        mem_mb=needs.memory,
        runtime=needs.minutes("ingest"),
    params:
        code=flow.code,
        source=flow.setting("source"),
        # The checksum tells whether the data have changed. Their time and their path do not.
        data=flow.data_file,
        checksum=flow.setting("checksum"),
    script:
        "../scripts/ingest.py"

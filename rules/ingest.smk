rule ingest:
    """Read and check one series of observations."""
    input:
        # The checksum below tells whether the file has changed; its time does not.
        data=ancient(flow.data_file),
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
        mem_mb=flow.memory,
        runtime=flow.minutes("ingest"),
    params:
        code=flow.code,
        source=flow.setting("source"),
        checksum=flow.setting("checksum"),
    script:
        "../scripts/ingest.py"

rule ingest:
    """Read and check one series of observations."""
    input:
        flow.reads("ingest"),
    output:
        **flow.writes("ingest"),
    log:
        flow.log("ingest"),
    group:
        "analysis"
    resources:
        mem_mb=needs.memory,
        runtime=needs.minutes("ingest"),
    params:
        code=flow.code,
        # The checksum tells whether the data have changed. Their time and their path do not.
        settings=flow.ingest_settings,
        paths=flow.paths,
        checksums=flow.checksums,
    script:
        "../scripts/ingest.py"

"""The files at the top of a results folder: summary, index page and manifest."""

from collections.abc import Mapping
from pathlib import Path

from fairfield.errors import Failure
from fairfield.plot_design.additivity import additivity_test
from fairfield.reporting.index import index_page
from fairfield.results.files import write_bytes, write_json, write_table
from fairfield.results.summary import summary_table
from fairfield.results.tables import Tables
from fairfield.running.manifest import manifest_of
from fairfield.running.plan import Plan


def write_overview(results: Path, plan: Plan, failures: Mapping[str, Failure]) -> None:
    """``failures`` are the datasets that passed screening and then failed."""
    failed = plan.refused | dict(failures)
    summary = summary_table(
        {n: failed.get(n) or Tables((results / "datasets" / n).iterdir()) for n in plan.order}
    )
    additivity = additivity_test(summary)
    write_table(results / "summary.parquet", summary)
    write_table(results / "additivity.parquet", additivity)
    write_bytes(
        results / "index.html", index_page(summary, additivity, list(plan.studies)).encode()
    )
    write_json(results / "manifest.json", manifest_of(results, plan, failed))

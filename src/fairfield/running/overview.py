"""The files at the top of a results folder: summary, index page and manifest."""

from collections.abc import Mapping
from pathlib import Path

from fairfield.plot_size.additivity import additivity_test
from fairfield.reports.entries_by_traits import entries_by_traits, side_by_side
from fairfield.reports.index import FIGURES, index_page
from fairfield.reports.summary import summary_table
from fairfield.running.bundle import code_fingerprint
from fairfield.running.manifest import folder_entries, manifest_of
from fairfield.running.plan import RunPlan
from fairfield.running.writing import Writer
from fairfield.shared.errors import Failure
from fairfield.storage.export import workbook_bytes
from fairfield.storage.files import provenance_of
from fairfield.storage.manifest import MANIFEST
from fairfield.storage.tables import Tables

_TRAITS = "entries_by_traits"


def write_overview(results: Path, plan: RunPlan, failures: Mapping[str, Failure]) -> None:
    """Write the top files. ``failures`` are the datasets that passed screening and then failed."""
    failed = plan.refused | dict(failures)
    files = folder_entries(results, plan, failed)
    used: dict[str, list[str]] = {name: [] for name in plan.order}
    for file in files:
        if file.startswith("datasets/") and file.endswith(".parquet"):
            used[file.split("/")[1]].append(file)

    def tables(name: str) -> Tables:
        return Tables.of_files((results / file for file in used[name]), plan.series[name].purpose)

    summary = summary_table({name: failed.get(name) or tables(name) for name in used})
    additivity = additivity_test(summary)
    harvests = {
        n: own for n, own in plan.series.items() if own.trial and used[n] and n not in failed
    }
    traits = entries_by_traits(
        {(own.trial, own.source.value_columns[0]): tables(name) for name, own in harvests.items()}
    )
    inputs = {f: files[f]["sha256"] for name in used if name not in failed for f in used[name]}
    provenance = provenance_of("summary", code_fingerprint(), {}, inputs)
    writer = Writer(results, "summary")
    for name, table in {"summary": summary, "additivity": additivity, _TRAITS: traits}.items():
        writer.write_table(results / f"{name}.parquet", table, provenance)
    if by_trial := side_by_side(traits):
        writer.write(results / f"{_TRAITS}.xlsx", workbook_bytes(by_trial))
    else:
        writer.remove(results / f"{_TRAITS}.xlsx")
    page, pictures = index_page(
        summary,
        additivity,
        by_trial,
        [s for s in plan.studies if f"studies/{s}/report.html" in files],
    )
    with_png = any(own.tables == "all" for own in plan.series.values())
    drawn = {
        results / FIGURES / name: file
        for picture in pictures
        for name, file in picture.files(with_png).items()
    }
    writer.remove_earlier(results / FIGURES, drawn)
    for path, content in (drawn | {results / "index.html": page.encode()}).items():
        writer.write(path, content)
    for path, sha in writer.checksums.items():
        name = path.relative_to(results).as_posix()
        files[name] = {"sha256": sha, "rule": "summary", "inputs": inputs}
    writer.write_json(results / MANIFEST, manifest_of(plan, failed, files))

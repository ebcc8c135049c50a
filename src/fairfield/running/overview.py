"""The files at the top of a results folder: summary, index page and manifest."""

import json
from collections.abc import Container, Mapping
from pathlib import Path

from fairfield import __version__
from fairfield.plot_size.heterogeneity import additivity_test
from fairfield.reports.across.tables import across_datasets
from fairfield.reports.entries_by_traits import entries_by_traits, side_by_side
from fairfield.reports.index import FIGURES, WORKBOOK, index_page
from fairfield.reports.summary import summary_table
from fairfield.running.bundle import code_fingerprint
from fairfield.running.packages import package_versions
from fairfield.running.plan import RunPlan
from fairfield.running.writing import Writer
from fairfield.shared.checksums import checksum
from fairfield.shared.errors import Failure
from fairfield.storage.export import workbook_bytes
from fairfield.storage.files import FORMAT_VERSION, provenance_of
from fairfield.storage.manifest import MANIFEST
from fairfield.storage.tables import Tables

_TRAITS = "entries_by_traits"


def write_overview(results: Path, plan: RunPlan, failures: Mapping[str, Failure]) -> None:
    """Write the top files. ``failures`` are the datasets that passed screening and then failed."""
    failed = plan.refused | dict(failures)
    files = _folder_entries(results, plan, failed)
    used: dict[str, list[str]] = {name: [] for name in plan.order}
    for file in files:
        if file.startswith("datasets/") and file.endswith(".parquet"):
            used[file.split("/")[1]].append(file)

    datasets = {
        name: Tables.of_files((results / file for file in own), plan.series[name].purpose).made()
        for name, own in used.items()
        if name not in failed
    }
    summary = summary_table({name: failed.get(name) or datasets[name] for name in used})
    across = across_datasets(datasets)
    additivity = additivity_test(summary)
    harvests = {
        n: own for n, own in plan.series.items() if own.trial and used[n] and n not in failed
    }
    traits = entries_by_traits(
        {(own.trial, own.source.value_columns[0]): datasets[name] for name, own in harvests.items()}
    )
    inputs = {f: files[f]["sha256"] for name in used if name not in failed for f in used[name]}
    provenance = provenance_of("summary", code_fingerprint(), {}, inputs)
    writer = Writer(results, "summary")
    tables = {"summary": summary, "additivity": additivity, _TRAITS: traits} | across.to_tables()
    for name, table in tables.items():
        writer.write_table(results / f"{name}.parquet", table, provenance)
    by_trial = side_by_side(traits)
    for name, sheets in {f"{_TRAITS}.xlsx": by_trial, WORKBOOK: across.sheets}.items():
        if sheets:
            writer.write(results / name, workbook_bytes(sheets))
        else:
            writer.remove(results / name)
    page, pictures = index_page(
        summary,
        additivity,
        by_trial,
        [s for s in plan.studies if f"studies/{s}/report.html" in files],
        across,
        datasets,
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
    writer.write_json(results / MANIFEST, _manifest_of(plan, failed, files))


def _folder_entries(results: Path, plan: RunPlan, failed: Container[str]) -> dict[str, dict]:
    """List the files of each dataset and study, with their checksums when they were used."""
    folders = [f"datasets/{name}" for name in plan.series if name not in failed]
    folders += [f"studies/{name}" for name in plan.studies]
    entries = {}
    for name in (f"{folder}/provenance.json" for folder in folders):
        if not (results / name).is_file():
            continue
        record = json.loads((results / name).read_bytes())
        for file, entry in record["files"].items():
            entries[file] = entry | {"inputs": record["rules"][entry["rule"]]["inputs"]}
        entries[name] = {"sha256": checksum(results / name), "rule": entry["rule"], "inputs": {}}
    return entries


def _manifest_of(plan: RunPlan, failed: Mapping[str, Failure], files: Mapping[str, dict]) -> dict:
    """Return the manifest. Its ``config`` has every default, and its ``plan`` can be run again."""
    resolved = plan.model_dump(mode="json")
    # Many files share their inputs, so those stand once for each job.
    jobs: dict[str, dict] = {}
    listed = {}
    for name, entry in files.items():
        job = "/".join([*name.split("/")[:-1][:2], entry["rule"]])
        jobs.setdefault(job, {"rule": entry["rule"], "inputs": entry["inputs"]})
        listed[name] = {"sha256": entry["sha256"], "rule": entry["rule"], "job": job}
    return {
        "format_version": FORMAT_VERSION,
        "fairfield": __version__,
        "code": code_fingerprint(),
        "packages": package_versions(),
        "seed": plan.seed,
        "config": {"datasets": resolved["series"], "studies": resolved["studies"]},
        "data": {n: {"path": f, "sha256": plan.series[n].checksum} for n, f in plan.files.items()},
        "companions": plan.companions,
        "failed": {name: failure._asdict() for name, failure in failed.items()},
        "files": listed,
        "jobs": jobs,
        "plan": plan.as_json(),
    }

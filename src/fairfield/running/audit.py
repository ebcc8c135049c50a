"""Holding a results folder against its manifest, and against a rerun."""

from pathlib import Path

import pandas as pd

from fairfield.reading.pinned import known_file
from fairfield.running.revisions import METHODS, unrevised
from fairfield.shared.checksums import checksum
from fairfield.stages.storage.files import read_table

_ROUNDING = 1e-6


def file_problems(results: Path, manifest: dict) -> dict[str, str]:
    """What is wrong, by file: it is missing, it has changed, or what it was made from has."""
    problems = {}
    for name, entry in manifest["files"].items():
        if not (results / name).is_file():
            problems[name] = "missing"
        elif checksum(results / name) != entry["sha256"]:
            problems[name] = "changed: it is not the file that the run wrote"
    for name, entry in manifest["files"].items():
        for source, used in manifest["jobs"][entry["job"]]["inputs"].items():
            if manifest["files"].get(source, {"sha256": used})["sha256"] != used:
                problems.setdefault(name, f"stale: it was made from another version of {source}")
    for dataset, data in files_read(manifest):
        first = f"datasets/{dataset}/observations.parquet"
        path = Path(data["path"])
        if first in manifest["files"] and path.is_file() and checksum(path) != data["sha256"]:
            problems.setdefault(
                first, f"stale: {path} has changed since, and so would all after it"
            )
    return problems


def files_read(manifest: dict) -> list[tuple[str, dict]]:
    """Each dataset with the path and checksum of its data file, then with those of the others."""
    others = manifest.get("companions", {}).items()
    return [
        *manifest["data"].items(),
        *((name, {"path": p, "sha256": sha}) for name, own in others for p, sha in own.items()),
    ]


def data_file(results: Path, data: dict) -> Path | None:
    """The file that a dataset was read from: where it was, or else beside the moved results."""
    was = Path(data["path"])
    tails = [Path(*was.parts[-count:]) for count in (1, 2, 3)]
    places = [was, *(results.resolve().parent / tail for tail in tails)]
    return known_file(was.name, data["sha256"], places)


def unlisted(results: Path, manifest: dict) -> list[str]:
    """The files, or whole folders, that are no part of the run."""
    folders, found = {"/".join(name.split("/")[:2]) for name in manifest["files"]}, []
    for folder in sorted([*results.glob("datasets/*"), *results.glob("studies/*")]):
        known = folder.relative_to(results).as_posix() in folders
        files = [path for path in folder.rglob("[!.]*") if path.is_file()] if known else [folder]
        found += [path.relative_to(results).as_posix() for path in files]
    return [name for name in found if name not in manifest["files"]]


def table_difference(stored: Path, again: Path, methods: int = METHODS) -> str | None:
    """How a stored table differs from its recomputation, beyond rounding and added columns.

    What has been revised since the stored table's ``methods`` is not compared.
    """
    if not again.is_file():
        return "the rerun did not make it"
    old, new = read_table(stored), read_table(again)
    if methods < METHODS:
        own = map(read_table, stored.parent.rglob("field.parquet"))
        fields = pd.concat([pd.DataFrame({"layout": []}), *own])
        plans = map(read_table, again.parent.rglob("recommendation.parquet"))
        fields["refitted"] = any((plan.land == "field").any() for plan in plans)
        old, new = (unrevised(stored.stem, table, methods, fields) for table in (old, new))
    if len(old) != len(new):
        return f"it has {len(old):,} rows, and the rerun {len(new):,}"
    for name, column in old.items():
        floor = (
            1e-9 * column[column.abs() < float("inf")].abs().max() if column.dtype == float else 0
        )
        try:
            pd.testing.assert_series_equal(
                column, new[name], check_dtype=False, rtol=_ROUNDING, atol=floor if floor > 0 else 0
            )
        except (AssertionError, KeyError):
            return f"its column '{name}' comes out otherwise"
    return None

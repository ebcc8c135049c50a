"""Holding a results folder against its manifest, and against a rerun."""

from contextlib import suppress
from itertools import starmap
from pathlib import Path
from typing import Any

import pandas as pd

from fairfield.reading.pinned import DATA_DIR, known_file
from fairfield.running.bundle import code_fingerprint
from fairfield.running.plan import RunPlan
from fairfield.running.set_aside import is_temporary
from fairfield.shared.checksums import checksum
from fairfield.shared.errors import InputError, listed
from fairfield.storage.files import read_provenance, read_table
from fairfield.storage.manifest import MANIFEST, files_read

_ROUNDING = 1e-6
_ABSENT = object()
# These releases are all version 0.1.0. Each is known by the start of its code's fingerprint.
_COMMITS = {
    "81e22c179d74": "ed2f289",
    "ca776495417c": "acaa7c9",
    "c443498f17db": "cb12188",
    "8767ef4f6569": "64c54cc",
}


def file_problems(results: Path, manifest: dict) -> dict[str, str]:
    """Return what is wrong, by file: it is missing or changed, or one of its inputs is."""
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
    for name in manifest["files"]:
        if name not in problems and (problem := _other_origin(results, name, manifest)):
            problems[name] = problem
    if key := _other_default(manifest):
        problems[MANIFEST] = f"changed: its config has another `{key}` than the run had"
    for dataset, data in files_read(manifest):
        first = f"datasets/{dataset}/observations.parquet"
        path = Path(data["path"])
        if first in manifest["files"] and path.is_file() and checksum(path) != data["sha256"]:
            problems.setdefault(
                first, f"stale: {path} has changed since, and so would all after it"
            )
    return problems


def _other_origin(results: Path, name: str, manifest: dict) -> str:
    """Say how a table's own record of its making differs from the manifest, if it does."""
    if not name.endswith(".parquet"):
        return ""
    try:
        made = read_provenance(results / name)
    except (ValueError, KeyError, TypeError):
        return "changed: it has no record of its settings, so another program wrote it"
    for source, used in made["inputs"].items():
        if manifest["files"].get(source, {"sha256": used})["sha256"] != used:
            return f"stale: it was made from another version of {source}"
    given, resolved = _settings_of(name, manifest)
    for key, value in made["settings"].items():
        own = [_looked_up(key, settings) for settings in (given, resolved)]
        # A table records only the keys that were given, and the manifest's config has every key.
        other = _first_difference(key, own[0], value) or _first_difference(key, value, own[1])
        if other:
            return f"stale: it was made with another `{other}` than the manifest's config has"
    return ""


def _other_default(manifest: dict) -> str:
    """Name a key of the manifest's config that does not follow from its plan.

    No table records a default, and only the code that made the results knows them.
    """
    if manifest["code"] != code_fingerprint():
        return ""
    resolved = RunPlan.model_validate(manifest["plan"]).model_dump(mode="json")
    return _first_difference("datasets", resolved["series"], manifest["config"]["datasets"])


def _settings_of(name: str, manifest: dict) -> tuple[dict, dict]:
    """Return the settings of a table's dataset or study: as given, and with every default."""
    kind, owner, *_ = *name.split("/"), ""
    plan, config = manifest["plan"], manifest["config"]
    if kind == "datasets":
        return plan["series"].get(owner, {}), config["datasets"].get(owner, {})
    if kind == "studies":
        seed = {"seed": manifest["seed"]}
        return {"study": plan["studies"][owner]} | seed, {"study": config["studies"][owner]} | seed
    return {}, {}


def _looked_up(key: str, settings: dict) -> object:
    found: Any = settings
    for part in key.split("."):
        if not isinstance(found, dict) or part not in found:
            return _ABSENT
        found = found[part]
    return found


def _first_difference(key: str, some: object, others: object) -> str:
    """Name the first key of ``some`` settings that the ``others`` lack or have otherwise."""
    if some is _ABSENT or others is _ABSENT:
        return ""
    if isinstance(some, dict) and isinstance(others, dict):
        parts = [(f"{key}.{part}", own, others.get(part)) for part, own in some.items()]
    elif isinstance(some, list) and isinstance(others, list) and len(some) == len(others):
        parts = [(key, own, other) for own, other in zip(some, others, strict=True)]
    else:
        return "" if some == others else key
    return next(filter(None, starmap(_first_difference, parts)), "")


def data_files(results: Path, manifest: dict, action: str) -> dict[str, Path]:
    """Find every file that was read, by the path that it had, or else refuse the ``action``."""
    found: dict[str, Path] = {}
    for name, data in files_read(manifest):
        if (file := found.get(data["path"]) or _data_file(results, data)) is None:
            raise InputError(
                f"cannot {action} '{name}' without {Path(data['path']).name} as it was. Put it in "
                f"a folder, and set {DATA_DIR} to that."
            )
        found[data["path"]] = file
    return found


def _data_file(results: Path, data: dict) -> Path | None:
    """Find a dataset's file: where it was, or else beside the moved results."""
    was = Path(data["path"])
    tails = [Path(*was.parts[-count:]) for count in (1, 2, 3)]
    places = [was, *(results.resolve().parent / tail for tail in tails)]
    return known_file(was.name, data["sha256"], places)


def unlisted(results: Path, manifest: dict) -> list[str]:
    """List the files, or whole folders, that are no part of the run."""
    folders, found = {"/".join(name.split("/")[:2]) for name in manifest["files"]}, []
    for folder in sorted([*results.glob("datasets/*"), *results.glob("studies/*")]):
        known = folder.relative_to(results).as_posix() in folders
        files = [path for path in folder.rglob("[!.]*") if path.is_file()] if known else [folder]
        found += [path.relative_to(results).as_posix() for path in files if not is_temporary(path)]
    return [name for name in found if name not in manifest["files"]]


def is_of_this_code(results: Path, manifest: dict) -> bool:
    """Say whether this code made the results, by the manifest or by any table's own record."""
    codes = {manifest["code"]}
    for name in (name for name in manifest["files"] if name.endswith(".parquet")):
        with suppress(OSError, ValueError, KeyError, TypeError):
            codes.add(read_provenance(results / name)["code"])
    return code_fingerprint() in codes


def maker_of(manifest: dict) -> str:
    """Name the version of fairfield that made the results."""
    code = manifest["code"][:12]
    commit = f"commit {_COMMITS[code]}, " if code in _COMMITS else ""
    return f"fairfield {manifest['fairfield']} ({commit}code {code})"


def is_table(name: str) -> bool:
    return name.endswith((".parquet", ".csv"))


def difference(stored: Path, again: Path) -> str | None:
    """Say how a stored file differs from its recomputation. A table may differ by rounding."""
    if not again.is_file():
        return "the rerun did not make it"
    if checksum(stored) == checksum(again):
        return None
    if not is_table(stored.name):
        return "the rerun gave other bytes"
    try:
        old, new = map(read_table if stored.suffix == ".parquet" else pd.read_csv, (stored, again))
    except ValueError:
        return "it cannot be read as a table"
    lacking = [f"'{name}'" for name in new.columns.difference(old.columns)]
    absent = f"it lacks the column{'s' if len(lacking) > 1 else ''} {listed(lacking, 4)}"
    return _table_difference(old, new) or (absent if lacking else None)


def _table_difference(old: pd.DataFrame, new: pd.DataFrame) -> str | None:
    if len(old) != len(new):
        return f"it has {len(old):,} rows, and the rerun {len(new):,}"
    columns = []
    for name, column in old.items():
        floor = (
            1e-9 * column[column.abs() < float("inf")].abs().max() if column.dtype == float else 0
        )
        try:
            pd.testing.assert_series_equal(
                column, new[name], check_dtype=False, rtol=_ROUNDING, atol=floor if floor > 0 else 0
            )
        except (AssertionError, KeyError):
            columns.append(f"'{name}'")
    if not columns:
        return None
    if len(columns) == 1:
        return f"its column {columns[0]} comes out otherwise"
    return f"its columns {listed(columns, 4)} come out otherwise"

"""Keeping every file of a results folder that a run would otherwise destroy.

Each writer records the checksums of what it wrote. Just before a file is replaced, ``protect``
copies it if it is not in that record, or is a plan that may have been planted. After the run, the
copies of those that were replaced or removed are set aside, and the others are deleted.
"""

import csv
import json
import re
import shutil
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from functools import cache
from itertools import count
from pathlib import Path

from fairfield.running.plan import STATE
from fairfield.shared.checksums import checksum
from fairfield.shared.errors import listed
from fairfield.storage.files import PARTIAL, atomic, write_json
from fairfield.storage.manifest import MANIFEST

_SET_ASIDE = "set_aside"
WRITTEN, _COPIES = STATE / "written", STATE / "copies"
_EDITED, _PLANS = "edited", "plans"
_PROVENANCE, _LISTED = "provenance.json", "listed.json"
# In bytes. A longer record is written anew, without the entries that later ones replace.
_LONGEST_RECORD = 200_000
_PLAN_FILES = {"field_book.csv", "field_book_app.csv", "field_book.geojson", "field_plan.html"}
_PLAN_FILES |= {"guidance.geojson", "prescription.zip", "TASKDATA.zip"}
_PLAN_FILES |= {"sample_places.csv", "sample_places.geojson", "sample_places.gpx"}
_PLAN_FILES |= {"laboratory_sheet.csv", "field_books.csv", "field_books.zip"}
# Two sheets are of one layout if they agree in those of these columns that both have.
_LAYOUT_COLUMNS = {"plot_id", "block", "row", "column", "treatment", "x_min", "y_min", "x_max"}
_LAYOUT_COLUMNS |= {"y_max", "sample_id", "x", "y", "composite"}
_REPLANNED = "has changed. If you have already planted or sampled, go by the earlier one."
_RENAMED = (
    "has the same plots, but some treatments have other names. If you only corrected names, use "
    "the new files. If you changed their order after planting, go by the earlier ones."
)


def record(results: Path, writer: str, file: Path, sha: str) -> None:
    """Note that fairfield wrote this file. Each ``writer`` has its own record, and no lock."""
    name = file.relative_to(results)
    own = results / WRITTEN / _owner(name) / f"{writer}.json"
    if not own.is_file() or own.stat().st_size > _LONGEST_RECORD:
        write_json(own, _checksums_in(own) | {name.as_posix(): sha})
        return
    # Replacing the record for each file would take as long as writing a small table.
    with own.open("a", encoding="utf-8") as entries:
        entries.write("\n" + json.dumps({name.as_posix(): sha}))


def record_listed(results: Path) -> None:
    """Record what the manifest and the files of provenance list, where no writer has.

    A folder may be from an earlier release, or have been copied without its hidden files.
    """
    recorded = cache(lambda owner: dict(_recorded(results, owner)))
    lacking: dict[Path, dict[str, str]] = defaultdict(dict)
    for index in [results / MANIFEST, *results.glob(f"*/*/{_PROVENANCE}")]:
        if checksums := _listed_in(index):
            checksums[index.relative_to(results).as_posix()] = checksum(index)
        for name, sha in checksums.items():
            if name not in recorded(owner := _owner(Path(name))):
                lacking[owner][name] = sha
    for owner, checksums in lacking.items():
        own = results / WRITTEN / owner / _LISTED
        write_json(own, _checksums_in(own) | checksums)


def written_into(results: Path, folder: Path) -> set[Path]:
    """Name the files that fairfield has written into a folder, which is within ``results``."""
    names = (Path(name) for name, _ in _recorded(results, _owner(folder / "any")))
    return {name for name in names if name.parent == folder}


def protect(results: Path, files: Iterable[Path]) -> None:
    """Copy those of these files that were edited, and the plans."""
    recorded = cache(lambda owner: _recorded(results, owner))
    for file in files:
        name, sha = file.relative_to(results), checksum(file)
        is_ours = (name.as_posix(), sha) in recorded(_owner(name))
        if not is_ours or is_a_plan(name):
            with atomic(
                results / _COPIES / (_PLANS if is_ours else _EDITED) / sha[:16] / name
            ) as copy:
                shutil.copyfile(file, copy)


@contextmanager
def setting_aside(results: Path, within: Path = Path()) -> Iterator[None]:
    """Set aside the files ``within`` a folder that are protected and replaced, and say where."""
    # What a killed run left is dealt with first.
    _tell(_set_aside(results, within))
    try:
        yield
    finally:
        # If the disk is full, the copies wait for the next run.
        with suppress(OSError):
            _tell(_set_aside(results, within))


def _tell(notices: list[str]) -> None:
    for notice in notices:
        print(notice, file=sys.stderr)


def _set_aside(results: Path, within: Path) -> list[str]:
    """Keep the copies whose originals are gone, and return the notices that say where."""
    edited, plans = (_replaced(results, kind, within) for kind in (_EDITED, _PLANS))
    changes: dict[Path, set[str]] = defaultdict(set)
    for copy, name in plans:
        changes[name.parent] |= _layout_changes(copy, results / name)
    target, notices = results / _SET_ASIDE / f"{datetime.now():%Y-%m-%d_%H%M%S}", []
    for copy, name in edited:
        kept = _moved(copy, target / name)
        notices.append(f"{results / name} may hold changes of yours. It is kept as {kept}")
    for folder in sorted(folder for folder, parts in changes.items() if parts):
        own = [_moved(copy, target / name) for copy, name in plans if name.parent == folder]
        told = _RENAMED if changes[folder] == {"treatment"} else _REPLANNED
        notices.append(
            f"The plan in {results / folder} {told} The earlier files "
            f"({listed([file.name for file in own])}) are kept in {target / folder}"
        )
    for copy, _ in plans:
        copy.unlink(missing_ok=True)
    for folder in sorted((results / _COPIES).rglob("*"), reverse=True):
        with suppress(OSError):
            folder.rmdir()
    return notices


def _replaced(results: Path, kind: str, within: Path) -> list[tuple[Path, Path]]:
    """Return each copy, and its original's name, where the two differ. Delete the other copies."""
    found = []
    for folder in sorted((results / _COPIES / kind).glob("*")):
        for copy in filter(Path.is_file, sorted((folder / within).rglob("*"))):
            name = copy.relative_to(folder)
            if is_temporary(copy) or _is_still_there(copy, results / name):
                copy.unlink()
            else:
                found.append((copy, name))
    return sorted(found, key=lambda pair: pair[1])


def _is_still_there(copy: Path, original: Path) -> bool:
    try:
        return checksum(original) == checksum(copy)
    except OSError:
        return False


def _owner(name: Path) -> Path:
    """Return the folder of the dataset or study that a file is of, or else the top one."""
    return Path(*name.parts[:-1][:2]) if name.parts[0] in ("datasets", "studies") else Path()


def _recorded(results: Path, owner: Path) -> set[tuple[str, str]]:
    """Return the names and checksums in the writers' records."""
    records = (results / WRITTEN / owner).glob("*.json")
    return {entry for own in records for entry in _checksums_in(own).items()}


def _checksums_in(record: Path) -> dict[str, str]:
    """Merge a record's JSON objects, each of which starts a line. A kill may have cut one short."""
    found: dict[str, str] = {}
    with suppress(OSError):
        for entry in re.split(rb"\n(?=\{)", record.read_bytes()):
            with suppress(ValueError):
                found |= json.loads(entry)
    return found


def _listed_in(index: Path) -> dict[str, str]:
    """Return the checksums by name in a manifest or a file of provenance."""
    try:
        files = json.loads(index.read_bytes())["files"]
        inside = [
            name for name in files if not (Path(name).is_absolute() or ".." in Path(name).parts)
        ]
        return {name: files[name]["sha256"] for name in inside}
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return {}


def is_a_plan(file: Path) -> bool:
    """Say whether a file has the name of one that goes to the field."""
    return file.name.removeprefix("next_") in _PLAN_FILES


def is_temporary(file: Path) -> bool:
    """Say whether a file is half written, or is the lock of Excel or LibreOffice on another."""
    is_partial = file.name.startswith(".") and file.name.endswith(PARTIAL)
    return is_partial or file.name.startswith(("~$", ".~lock."))


def _layout_changes(earlier: Path, now: Path) -> set[str]:
    """Name the parts of its layout in which a replaced file differs from the new one."""
    if earlier.suffix != ".csv":
        # These show a change where the sheet has none, or was edited.
        return (
            {"rates or places"}
            if earlier.name in ("prescription.zip", "sample_places.gpx")
            else set()
        )
    if not now.is_file():
        return {"all"}
    old, new = _layout_in(earlier), _layout_in(now)
    return {column for column in old.keys() & new.keys() if old[column] != new[column]}


def _layout_in(sheet: Path) -> dict[str, tuple[str, ...]]:
    csv.field_size_limit(2**31 - 1)
    with sheet.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        columns = zip(*csv.reader(file), strict=False)
        return {cells[0]: cells[1:] for cells in columns if cells[0] in _LAYOUT_COLUMNS}


def _moved(copy: Path, wanted: Path) -> Path:
    """Move a file to the path ``wanted``, or to a numbered one if that is taken."""
    numbered = (wanted.with_stem(f"{wanted.stem}_{n}") if n > 1 else wanted for n in count(1))
    free = next(path for path in numbered if not path.exists())
    free.parent.mkdir(parents=True, exist_ok=True)
    return copy.rename(free)

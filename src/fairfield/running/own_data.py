"""Data that lie among the results, such as a field book with its yields. No run replaces them."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path

from fairfield.reading.side_files import SideFiles
from fairfield.running.plan import STATE, RunPlan
from fairfield.running.set_aside import is_a_plan, written_into
from fairfield.shared.errors import InputError
from fairfield.storage.files import write_json

# The files within the results that the latest run reads, each with the dataset that reads it.
_READ = STATE / "files_read.json"


def refuse_early(plan: RunPlan, earlier: RunPlan | None, results: Path, forced: bool) -> None:
    """Refuse, before anything is changed, a run that is sure to write over its own data.

    If the run is ``forced``, it may make any dataset again.
    """
    for name, texts in plan.beside.items():
        book = SideFiles.of_texts(texts).field_book
        if book and Path(book).parent == (results / "datasets" / name).resolve():
            raise InputError(
                f"dataset '{name}': its `field_book` lies where this run would write the next "
                "trial's. Copy the book out of the results, or give the dataset another name."
            )
    unchanged = earlier.series if earlier and earlier.code == plan.code and not forced else {}
    for file, reader in _read_within(plan, results):
        owner = file.parent.name
        if file.parent.parent != Path("datasets") or owner not in plan.series:
            continue
        is_a_result = is_a_plan(file) or file in written_into(results, file.parent)
        if is_a_result and unchanged.get(owner) != plan.series[owner]:
            raise InputError(
                f"dataset '{reader}': its data are in {results / file}, which this run would write "
                f"anew for dataset '{owner}'. Copy the file out of the results, and name the copy "
                "in the config."
            )


def note_files_read(plan: RunPlan, results: Path) -> None:
    """Tell the writers of this run which files they must leave."""
    if read := files_read(plan, results):
        write_json(results / _READ, read)
    else:
        (results / _READ).unlink(missing_ok=True)


def files_read(plan: RunPlan, folder: Path) -> dict[str, str]:
    """Return the dataset that reads each file of a folder, by the file's name."""
    return {file.as_posix(): reader for file, reader in _read_within(plan, folder)}


def refuse_to_replace(results: Path, name: Path, also_read: Mapping[str, str]) -> None:
    noted = json.loads((results / _READ).read_bytes()) if (results / _READ).is_file() else {}
    if reader := {**noted, **also_read}.get(name.as_posix()):
        raise InputError(
            f"{(results / name).absolute()} holds the data of dataset '{reader}', so it is not "
            "written anew. Copy the file out of that folder, and name the copy in the config."
        )


def _read_within(plan: RunPlan, results: Path) -> Iterator[tuple[Path, str]]:
    """Yield each file that is read, by its name within the results, with its dataset."""
    folder = results.resolve()
    for dataset in plan.series:
        paths = [plan.files.get(dataset, ""), *plan.companions.get(dataset, {})]
        for path in (Path(path).resolve() for path in paths if path):
            if path.is_relative_to(folder):
                yield path.relative_to(folder), dataset

"""fairfield export: the tables of a run as workbooks or CSV files."""

from argparse import Namespace
from pathlib import Path

from fairfield.running.set_aside import nothing_lost, record_written
from fairfield.shared.errors import InputError
from fairfield.stages.graph import MAKERS
from fairfield.stages.storage.export import MOST_ROWS, write_csv, write_workbook
from fairfield.stages.storage.files import read_table
from fairfield.stages.storage.manifest import read_manifest


def execute(options: Namespace) -> int:
    results: Path = options.results
    output: Path = options.output or results / "export"
    folders: dict[Path, list[Path]] = {}
    for name in read_manifest(results)["files"]:
        if name.endswith(".parquet"):
            if not (results / name).is_file():
                raise InputError(f"{results / name} is missing. Run the analysis again.")
            folders.setdefault(Path(name).parent, []).append(results / name)
    if not output.resolve().is_relative_to(results.resolve()):
        _export(folders, output, options.format)
    else:
        place = output.resolve().relative_to(results.resolve())
        stale = _stale(folders) if options.format == "csv" and place.name else []
        replaced = [(place / name).as_posix() for name in (*_targets(folders), *stale)]
        with nothing_lost(results, replaced):
            for name in stale:
                (results / place / name).unlink(missing_ok=True)
            written = _export(folders, results / place, options.format)
            record_written(results, f"export_{options.format}", written)
    print(f"Tables written to {output}")
    return 0


def _targets(folders: dict[Path, list[Path]]) -> list[Path]:
    """Return every name that an export may write."""
    sheets = [folder / f"{file.stem}.csv" for folder, files in folders.items() for file in files]
    return [*sheets, *map(_workbook, folders)]


def _stale(folders: dict[Path, list[Path]]) -> list[Path]:
    """Return the names of the tables that a dataset may once have had, and has no more."""
    return [
        folder / f"{table}.csv"
        for folder, files in folders.items()
        for table in MAKERS.keys() - {file.stem for file in files}
        if folder.parts[:1] == ("datasets",)
    ]


def _workbook(folder: Path) -> Path:
    return Path(f"{folder if folder.name else 'summary'}.xlsx")


def _export(folders: dict[Path, list[Path]], output: Path, form: str) -> list[Path]:
    """Write each folder's tables, and return the files written."""
    written = []
    for folder, files in folders.items():
        sheets = {}
        for file in files:
            table = read_table(file)
            if form == "xlsx" and len(table) <= MOST_ROWS:
                sheets[file.stem] = table
                continue
            written.append(output / folder / f"{file.stem}.csv")
            write_csv(written[-1], table)
            if form == "xlsx":
                print(f"{folder / file.stem} has too many rows for a sheet, and is written as CSV.")
        if form == "xlsx":
            written.append(output / _workbook(folder))
            write_workbook(written[-1], sheets)
    return written

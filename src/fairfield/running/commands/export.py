"""fairfield export: the tables of a run as workbooks or CSV files, its figures, or an archive."""

import tempfile
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from fairfield.running.archive.layout import ARCHIVE
from fairfield.running.archive.packing import pack
from fairfield.running.own_data import files_read
from fairfield.running.plan import RunPlan
from fairfield.running.set_aside import setting_aside
from fairfield.running.writing import Writer
from fairfield.shared.errors import InputError, listed
from fairfield.stages.graph import MAKERS
from fairfield.storage.export import MOST_ROWS, csv_bytes, workbook_bytes
from fairfield.storage.files import read_table
from fairfield.storage.manifest import purpose_in, read_manifest
from fairfield.storage.tables import Tables


def execute(options: Namespace) -> int:
    results: Path = options.results
    output: Path = options.output or results / "export"
    manifest = read_manifest(results)
    folders: dict[Path, list[Path]] = {}
    for name in manifest["files"]:
        if name.endswith(".parquet"):
            if not (results / name).is_file():
                raise InputError(f"{results / name} is missing. Run the analysis again.")
            folders.setdefault(Path(name).parent, []).append(results / name)
    root, place = _root_and_place(results, output)
    read = files_read(RunPlan.model_validate(manifest["plan"]), root)
    writer = Writer(root, f"export_{options.format}", read)
    with setting_aside(root, place):
        if options.format == "archive":
            with tempfile.TemporaryDirectory(prefix="fairfield-") as scratch:
                data = pack(results, manifest, Path(scratch, ARCHIVE))
                writer.move(Path(scratch, ARCHIVE), root / place / ARCHIVE)
            _tell_of_the_archive(output / ARCHIVE, data, manifest)
            return 0
        if options.format in ("png", "pdf"):
            count = 0
            for name, content in _figures(manifest, folders, options.format):
                writer.write(root / place / name, content)
                count += 1
            print(f"{count} figures written to {output}")
            return 0
        if options.format == "csv" and place.name:
            for name in _stale(folders):
                writer.remove(root / place / name)
        for name, content in _exported(folders, options.format):
            writer.write(root / place / name, content)
    print(f"Tables written to {output}")
    return 0


def _tell_of_the_archive(archive: Path, data: list[str], manifest: dict) -> None:
    print(f"Archive written to {archive}")
    if data:
        print(f"It holds these data, which you must be free to share: {listed(data, 12)}")
    if "config" not in manifest["plan"]:
        print("These results are of an earlier version. Their config is only in the manifest.")
    if failed := list(manifest["failed"]):
        print(f"These datasets have no results: {listed(failed)}")


def _root_and_place(results: Path, output: Path) -> tuple[Path, Path]:
    """Return the folder that records the export, and the place of the output within it.

    A folder outside the results keeps its own record, and its own files that were set aside.
    """
    if output.resolve().is_relative_to(results.resolve()):
        return results, output.resolve().relative_to(results.resolve())
    return output, Path()


def _figures(
    manifest: dict, folders: dict[Path, list[Path]], form: str
) -> Iterator[tuple[Path, bytes]]:
    """Draw every figure anew from the tables, and yield its name in the results and its content."""
    from fairfield.reports.canvas import PRINT_DPI
    from fairfield.reports.gallery import drawn
    from fairfield.reports.index import FIGURES, index_pictures
    from fairfield.reports.study import study_report

    figures = [Path(name) for name in manifest["files"] if name.endswith(".svg")]
    for folder in dict.fromkeys(figure.parent for figure in figures):
        name, files = folder.parent.name, folders[folder.parent]
        if folder == Path(FIGURES):
            top = Tables.of_files(files)
            datasets = {
                own.name: Tables.of_files(tables, purpose_in(manifest, own.name)).made()
                for own, tables in folders.items()
                if own.parts[:1] == ("datasets",)
            }
            pictures = index_pictures(top["summary"], top["additivity"], datasets)
        elif folder.parts[0] == "studies":
            kind = manifest["config"]["studies"][name]["kind"]
            _, pictures = study_report(kind, name, Tables.of_files(files))
        else:
            tables = Tables.of_files(files, purpose_in(manifest, name))
            pictures = drawn(tables, [each.stem for each in figures if each.parent == folder])
        for picture in pictures:
            content = picture.pdf() if form == "pdf" else picture.png(PRINT_DPI)
            yield folder / f"{picture.name}.{form}", content


def _stale(folders: dict[Path, list[Path]]) -> list[Path]:
    """Return the names of the tables that a dataset may once have had, and has no more."""
    return [
        folder / f"{table}.csv"
        for folder, files in folders.items()
        for table in MAKERS.keys() - {file.stem for file in files}
        if folder.parts[:1] == ("datasets",)
    ]


def _exported(folders: dict[Path, list[Path]], form: str) -> Iterator[tuple[Path, bytes]]:
    """Yield the name and the content of each file for the folders' tables."""
    for folder, files in folders.items():
        sheets = {}
        for file in files:
            table = read_table(file)
            if form == "xlsx" and len(table) <= MOST_ROWS:
                sheets[file.stem] = table
                continue
            yield folder / f"{file.stem}.csv", csv_bytes(table)
            if form == "xlsx":
                print(f"{folder / file.stem} has too many rows for a sheet, and is written as CSV.")
        if form == "xlsx":
            yield Path(f"{folder if folder.name else 'summary'}.xlsx"), workbook_bytes(sheets)

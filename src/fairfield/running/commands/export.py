"""fairfield export: the tables of a run as workbooks or CSV files, or its figures as PNG."""

from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from fairfield.running.own_data import files_read
from fairfield.running.plan import RunPlan
from fairfield.running.set_aside import setting_aside
from fairfield.running.writing import Writer
from fairfield.shared.errors import InputError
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
        if options.format == "png":
            figures = _figures(results, manifest, folders)
            for name, content in figures.items():
                writer.write(root / place / name, content)
            print(f"{len(figures)} figures written to {output}")
            return 0
        if options.format == "csv" and place.name:
            for name in _stale(folders):
                writer.remove(root / place / name)
        for name, content in _exported(folders, options.format):
            writer.write(root / place / name, content)
    print(f"Tables written to {output}")
    return 0


def _root_and_place(results: Path, output: Path) -> tuple[Path, Path]:
    """Return the folder that records the export, and the place of the output within it.

    A folder outside the results keeps its own record, and its own files that were set aside.
    """
    if output.resolve().is_relative_to(results.resolve()):
        return results, output.resolve().relative_to(results.resolve())
    return output, Path()


def _figures(results: Path, manifest: dict, folders: dict[Path, list[Path]]) -> dict[Path, bytes]:
    """Return every figure as PNG, by its name in the results. Draw those that the run did not."""
    from fairfield.reports.dataset import dataset_report
    from fairfield.reports.index import FIGURES, index_pictures

    names = list(map(Path, manifest["files"]))
    figures = {name: (results / name).read_bytes() for name in names if name.suffix == ".png"}
    undrawn = (n for n in names if n.suffix == ".svg" and n.with_suffix(".png") not in figures)
    for folder in dict.fromkeys(name.parent for name in undrawn):
        if folder == Path(FIGURES):
            top = Tables.of_files(folders[Path()])
            pictures = index_pictures(top["summary"], top["additivity"])
        else:
            dataset = folder.parent.name
            tables = Tables.of_files(folders[folder.parent], purpose_in(manifest, dataset))
            pictures = dataset_report(dataset, tables).pictures
        figures |= {folder / f"{picture.name}.png": picture.png() for picture in pictures}
    return figures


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

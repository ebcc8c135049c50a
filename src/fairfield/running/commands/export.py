"""fairfield export: the tables of a run as workbooks or CSV files."""

from argparse import Namespace
from pathlib import Path

from fairfield.shared.errors import InputError
from fairfield.stages.storage.export import MOST_ROWS, write_csv, write_workbook
from fairfield.stages.storage.files import read_table
from fairfield.stages.storage.manifest import read_manifest
from fairfield.stages.storage.tables import Tables


def execute(options: Namespace) -> int:
    results: Path = options.results
    output: Path = options.output or results / "export"
    folders: dict[Path, list[Path]] = {}
    for name in read_manifest(results)["files"]:
        if name.endswith(".parquet"):
            if not (results / name).is_file():
                raise InputError(f"{results / name} is missing. Run the analysis again.")
            folders.setdefault(Path(name).parent, []).append(results / name)
    for folder, files in folders.items():
        if options.format == "csv":
            for file in files:
                write_csv(output / folder / f"{file.stem}.csv", read_table(file))
            continue
        tables = dict(Tables.of_files(files))
        for name in [name for name, table in tables.items() if len(table) > MOST_ROWS]:
            write_csv(output / folder / f"{name}.csv", tables.pop(name))
            print(f"{folder / name} has too many rows for a sheet, and is written as CSV.")
        write_workbook(output / f"{folder if folder.name else 'summary'}.xlsx", tables)
    print(f"Tables written to {output}")
    return 0

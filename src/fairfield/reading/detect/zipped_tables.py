"""A zip of tables, as the Field Book app exports with both its formats or with photos."""

import zipfile
import zlib
from pathlib import Path, PurePosixPath

from fairfield.shared import limits
from fairfield.shared.errors import InputError, listed, suggestion
from fairfield.shared.labels import folded
from fairfield.shared.record import Record

_WORKBOOK_PARTS = {"[Content_Types].xml", "content.xml"}
# The app's table format has only one of a plot's repeated readings, so its database comes first.
_PREFERRED = ("database", "table")


def zipped_tables(path: Path) -> list[str]:
    """Return the CSV files in an archive; none if it is a workbook, or no archive."""
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        return []
    if _WORKBOOK_PARTS & set(names):
        return []
    tables = (name for name in names if name.lower().endswith((".csv", ".tsv")))
    return [name for name in tables if not PurePosixPath(name).name.startswith("._")]


def zipped_table(path: Path, wanted: str | None, record: Record) -> bytes:
    """Return the content of the table that is ``wanted``, or else of the only likely one."""
    name = _chosen(zipped_tables(path), wanted, path.name)
    try:
        with zipfile.ZipFile(path) as archive, archive.open(name) as file:
            if archive.getinfo(name).file_size > limits.TEXT_BYTES:
                raise InputError(
                    f"{path.name} unpacks to over {limits.TEXT_BYTES:,} bytes, the limit for text. "
                    "Save the table as Parquet."
                )
            content = file.read(limits.TEXT_BYTES)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        raise InputError(
            f"{path.name} is damaged or has a password. Unpack it, and give {name} as `path`."
        ) from None
    record.detected(f"Format: zip, of which {name} is read.")
    return content


def _chosen(names: list[str], wanted: str | None, file: str) -> str:
    if wanted is not None:
        for name in names:
            if folded(wanted) in (folded(name), folded(PurePosixPath(name).name)):
                return name
        raise InputError(f"{file} has no table '{wanted}' (`sheet`). {suggestion(wanted, names)}")
    kinds = ([n for n in names if PurePosixPath(n).stem.endswith(f"_{k}")] for k in _PREFERRED)
    likely = next(filter(None, kinds), names)
    if len(likely) > 1:
        raise InputError(
            f"{file} has {len(names)} tables: {listed(names)}. Say which, as in "
            f"`sheet: {likely[0]}`, or `--sheet` for init."
        )
    return likely[0]

"""Opening a file, whatever its format, as a sheet of cells. The format is told by its content."""

import gzip
import re
import zlib
from collections.abc import Sequence
from pathlib import Path

from fairfield import limits
from fairfield.config.source import Source
from fairfield.errors import InputError
from fairfield.reading.delimited import read_delimited
from fairfield.reading.record import Record
from fairfield.reading.sheet import Sheet
from fairfield.reading.typed import read_parquet, read_workbook
from fairfield.text import decode

_SIGNATURES = {
    "Parquet": rb"PAR1",
    "workbook": rb"PK\x03\x04|\xd0\xcf\x11\xe0",
    "GeoTIFF": rb"II[*+]\x00|MM\x00[*+]",
    "ESRI ASCII": rb"(?i)(\xef\xbb\xbf)?\s*ncols\s+\d+\s+nrows",
}
RASTER_FORMATS = ("GeoTIFF", "ESRI ASCII")


def content_of(path: Path, most: int = limits.TEXT_BYTES + 1) -> bytes:
    """The first ``most`` bytes of a file, unpacked if it is gzipped."""
    with path.open("rb") as file:
        packed = file.read(2) == b"\x1f\x8b"
    try:
        with gzip.open(path) if packed else path.open("rb") as file:
            content = file.read(most)
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{path.name} is a damaged or cut-off gzip file. Copy it again.") from None
    if len(content) > limits.TEXT_BYTES:
        raise InputError(
            f"{path.name} holds over {limits.TEXT_BYTES:,} bytes, the limit for text. Save it as "
            "Parquet or GeoTIFF."
        )
    return content


def format_of(path: Path) -> str:
    head = content_of(path, 200)
    return next((name for name, mark in _SIGNATURES.items() if re.match(mark, head)), "text")


def read_sheet(path: Path, source: Source, words: Sequence[str], record: Record) -> Sheet:
    """``words`` are expected in the file, which settles a code page or a workbook's sheet."""
    kind = format_of(path)
    if kind in RASTER_FORMATS:
        raise InputError(
            f"{path.name} is a {kind} raster. Use `layout: raster`, with no `columns`."
        )
    if source.sheet is not None and kind != "workbook":
        raise InputError(f"{path.name} is not a workbook, so it has no `sheet`. Remove the key.")
    if kind == "Parquet":
        return read_parquet(path, record)
    if kind == "workbook":
        return read_workbook(path, source.sheet, source.value_columns, record)
    decoded = decode(content_of(path), path.name, source.encoding, words)
    guess = " (a guess; `encoding` settles it)" if decoded.guessed else ""
    record.detected(f"Encoding: {decoded.encoding}{guess}.")
    return read_delimited(decoded.text, path.name, source.delimiter, record)

"""Opening data of any format. A file's format is told by its content."""

import bz2
import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, TypeAlias

import pandas as pd

from fairfield.keys.table import TableKeys
from fairfield.reading.detect.delimited import read_delimited
from fairfield.reading.detect.gis import as_table, read_features, read_layer
from fairfield.reading.detect.gis_files import SUFFIXES, zipped_layers
from fairfield.reading.detect.r_data import read_r_data
from fairfield.reading.detect.sheet import Sheet
from fairfield.reading.detect.typed import read_frame, read_parquet
from fairfield.reading.detect.workbooks import read_workbook
from fairfield.reading.detect.zipped_tables import zipped_table, zipped_tables
from fairfield.reading.side_files import SHAPEFILE_MARK, SHAPEFILE_PARTS
from fairfield.shared import limits
from fairfield.shared.arrays import Floats
from fairfield.shared.errors import InputError
from fairfield.shared.record import Record
from fairfield.shared.text import decode

_SIGNATURES = {
    "Parquet": rb"PAR1",
    "workbook": rb"PK\x03\x04|\xd0\xcf\x11\xe0",
    "GeoTIFF": rb"II[*+]\x00|MM\x00[*+]",
    "ESRI ASCII": rb"(?i)(\xef\xbb\xbf)?\s*ncols\s+\d+\s+nrows",
    "shapefile": SHAPEFILE_MARK,
    "GeoPackage": rb"SQLite format 3",
    "GeoJSON": rb'(?s)(\xef\xbb\xbf)?\s*\{\s*".*?"\s*:',
    "KML": rb"(?s)(\xef\xbb\xbf)?\s*<.*<(\w+:)?kml\b|\s*<kml",
    "GPX": rb"(?s)(\xef\xbb\xbf)?\s*<.*<gpx\b|\s*<gpx",
    "R data": rb"RD[XAB][23]\n|X\n\x00\x00\x00[\x02\x03]",
}
_PACKINGS: dict[bytes, Callable] = {
    b"\x1f\x8b": gzip.open,
    b"BZh9": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
GIS_FORMATS = (*SUFFIXES, "zip of GIS files")
_ZIPPED_TABLES = "zip of tables"
RASTER_FORMATS = ("GeoTIFF", "ESRI ASCII")


def content_of(path: Path, most: int = limits.TEXT_BYTES + 1) -> bytes:
    """Return the first ``most`` bytes of a file, unpacked if it is compressed."""
    with path.open("rb") as file:
        head = file.read(6)
    opened = next((way for mark, way in _PACKINGS.items() if head.startswith(mark)), None)
    try:
        with opened(path) if opened else path.open("rb") as file:
            content = file.read(most)
    except (EOFError, zlib.error, lzma.LZMAError, OSError):
        raise InputError(f"{path.name} is a damaged or cut-off file. Copy it again.") from None
    if len(content) > limits.TEXT_BYTES:
        raise InputError(
            f"{path.name} holds over {limits.TEXT_BYTES:,} bytes, the limit for text. Save it as "
            "Parquet or GeoTIFF."
        )
    return content


def format_of(path: Path) -> str:
    head = content_of(path, 1000)
    if path.suffix.lower() in SHAPEFILE_PARTS and path.with_suffix(".shp").is_file():
        raise InputError(f"{path.name} is a part of a shapefile. Give {path.stem}.shp instead.")
    if head.startswith(b"PK") and zipped_layers(path):
        return GIS_FORMATS[-1]
    if b"ISO11783_TaskData" in head or (head.startswith(b"PK") and _holds_task_data(path)):
        raise InputError(
            f"{path.name} is ISO 11783-10 task data (ISOXML), which is not read. Export the map "
            "from your farm software as a shapefile or CSV. For a plan of fairfield's own, give "
            "its field_book.csv as `field_book`."
        )
    if head.startswith(b"PK") and zipped_tables(path):
        return _ZIPPED_TABLES
    return next((name for name, mark in _SIGNATURES.items() if re.match(mark, head)), "text")


def _holds_task_data(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return any(name.upper().endswith("TASKDATA.XML") for name in archive.namelist())
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        return False


class RasterFile(NamedTuple):
    path: Path
    kind: str


class Array(NamedTuple):
    values: Floats


Data: TypeAlias = Path | pd.DataFrame | Floats | Sheet
Content = Sheet | RasterFile | Array


def name_of(data: Data) -> str:
    if isinstance(data, Path | Sheet):
        return data.name
    return "the data frame" if isinstance(data, pd.DataFrame) else "the array"


def detect(data: Data, source: TableKeys, record: Record) -> Content:
    if isinstance(data, Sheet):
        return data
    if isinstance(data, pd.DataFrame):
        return read_frame(data, name_of(data))
    if not isinstance(data, Path):
        return Array(data)
    kind = format_of(data)
    if kind in RASTER_FORMATS:
        return RasterFile(data, kind)
    if source.layout == "raster":
        raise InputError(
            f"{data.name} is not a GeoTIFF or ESRI ASCII raster. Choose another `layout`."
        )
    return _read_sheet(data, kind, source, record)


def as_sheet(content: Content) -> Sheet:
    if isinstance(content, RasterFile):
        raise InputError(
            f"{content.path.name} is a {content.kind} raster. Use `layout: raster`, with no "
            "`columns`."
        )
    if isinstance(content, Array):
        raise InputError("an array is a grid of values. Remove `layout`, or give a data frame.")
    return content


def _read_sheet(path: Path, kind: str, source: TableKeys, record: Record) -> Sheet:
    if source.sheet is not None and kind not in ("workbook", _ZIPPED_TABLES):
        raise InputError(f"{path.name} is not a workbook, so it has no `sheet`. Remove the key.")
    if source.layer is not None and kind not in (*GIS_FORMATS, "R data"):
        raise InputError(
            f"{path.name} is not a GIS or R file, so it has no `layer`. Remove the key."
        )
    if kind == "Parquet":
        return read_parquet(path, record)
    if kind == "workbook":
        return read_workbook(path, source, record)
    if kind == "R data":
        return read_r_data(content_of(path), path.name, source.layer, record)
    if kind in GIS_FORMATS and source.layout == "areas":
        return as_table(read_features(path, kind, source.layer, "layer", record), Record())
    if kind in GIS_FORMATS:
        layer = read_layer(path, kind, source.layer, "layer", source.headers, record)
        return as_table(layer, record, as_samples=source.layout == "points")
    raw = zipped_table(path, source.sheet, record) if kind == _ZIPPED_TABLES else content_of(path)
    decoded = decode(raw, path.name, source.encoding, source.words)
    for gis in ("GeoJSON", "KML"):
        if re.match(_SIGNATURES[gis], decoded.text[:1000].encode()):
            raise InputError(f"{path.name} is {gis} in {decoded.encoding}. Save it as UTF-8.")
    guess = " (a guess; `encoding` settles it)" if decoded.guessed else ""
    record.detected(f"Encoding: {decoded.encoding}{guess}.")
    return read_delimited(decoded.text, path.name, source.delimiter, record)

"""The places to predict at."""

from pathlib import Path

import pandas as pd

from fairfield.keys.table import TableKeys
from fairfield.reading.detect.formats import as_sheet, detect
from fairfield.reading.detect.sheet import Sheet
from fairfield.reading.parse.headers import COORDINATES, matching, position_headers
from fairfield.reading.parse.long_table import read_lines
from fairfield.reading.parse.table import header_line, top_lines
from fairfield.shared import limits
from fairfield.shared.errors import InputError
from fairfield.shared.georeference import Georeference, transformed
from fairfield.shared.record import Record

_NAMES = r"id|name|label|(place|point|site|station|sample|plot)([\W_]?(id|name|no))?"


def read_targets(
    file: Path, source: TableKeys, where: Georeference, record: Record
) -> pd.DataFrame:
    """Return x and y in the data's own coordinates, and any names, in the order of the file.

    A table may have the headers of the data, or any usual ones. A GIS file may have its own system.
    """
    sheet = as_sheet(detect(file, TableKeys(layout="points"), Record()))
    headers = place_headers(sheet, source, f"{file.name} (`kriging.at`)")
    lines = read_lines(sheet, TableKeys(layout="points", columns=headers), Record())
    if len(lines.frame) > limits.MAP_CELLS:
        raise InputError(
            f"{file.name} (`kriging.at`) has over {limits.MAP_CELLS:,} places, the limit. Split it."
        )
    if lines.crs and not where.crs:
        record.warn(
            f"{file.name} (`kriging.at`) has a coordinate system and the samples have none, so its "
            "numbers are taken for their x and y. If that is wrong, give the samples' `crs`."
        )
    crs = lines.crs if lines.crs and where.crs else where.crs
    x, y = transformed(lines.frame.x, lines.frame.y, crs, where.crs)
    targets = pd.DataFrame({"x": x, "y": y})
    for header in matching(lines.table.headers, _NAMES)[:1]:
        targets["place"] = lines.table.sheet.text[lines.table.column(header, "kriging.at")].array
    return targets


def place_headers(sheet: Sheet, source: TableKeys, name: str) -> dict[str, str]:
    """Return the headers of x and y in a file beside the data. A GIS file needs none."""
    own = {"x": source.columns.x or "x", "y": source.columns.y or "y"}
    if sheet.crs is not None:
        return {}
    if header_line(sheet, list(own.values())) is not None:
        return own
    usual = (position_headers(cells, COORDINATES) for _, cells in top_lines(sheet))
    if (headers := next(filter(None, usual), None)) is None:
        raise InputError(f"{name} has no columns x and y. Give it those headers.")
    return headers


def no_targets() -> pd.DataFrame:
    return pd.DataFrame(columns=["x", "y"], dtype=float)

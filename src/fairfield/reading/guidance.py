"""The line that the user steers by: places in the config, or a line of a GIS file."""

from pathlib import Path

import numpy as np
import shapely

from fairfield.keys.source import Source
from fairfield.reading.detect.formats import GIS_FORMATS, format_of
from fairfield.reading.detect.gis import read_layer
from fairfield.shared.arrays import Floats
from fairfield.shared.errors import InputError
from fairfield.shared.placed import Placed
from fairfield.shared.record import Record


def guidance_line(
    source: Source, file: Path | None, placed: Placed, record: Record
) -> Floats | None:
    """Return the guidance line in the x and y of the records, or None if there is none."""
    if file is None and not isinstance(source.guidance, list):
        return None
    places, crs = _of_a_file(file, record) if file else (np.array(source.guidance), "")
    where, records = placed.georeference, placed.units[["x", "y"]].to_numpy()
    line = np.column_stack(where.from_data(places[:, 0], places[:, 1], crs if where.crs else ""))
    field = shapely.box(*records.min(axis=0), *records.max(axis=0))
    usable = np.isfinite(line).all() and np.ptp(line, axis=0).any()
    if not (usable and shapely.linestrings(line).distance(field) < field.length):
        raise InputError(
            "the `guidance` line has no length, or lies far from the records. Give two or more "
            "places in the data's coordinates, with x first; or give the data their `crs`."
        )
    return line


def _of_a_file(file: Path, record: Record) -> tuple[Floats, str]:
    parts, crs = [], ""
    if (kind := format_of(file)) in GIS_FORMATS:
        layer = read_layer(file, kind, None, "guidance", None, record)
        shapes = shapely.get_parts(shapely.from_wkb(layer.shapes.to_numpy(), on_invalid="ignore"))
        parts, crs = [each for each in shapes if each.geom_type == "LineString"], layer.crs
    if not parts:
        raise InputError(
            f"{file.name} (`guidance`) has no line. Give a GIS file that has one, or its places as "
            "`guidance: [[x, y], [x, y]]`."
        )
    if len(parts) > 1:
        record.warn(f"{file.name} has {len(parts)} lines, and the strips follow the longest.")
    return shapely.get_coordinates(max(parts, key=shapely.length)), crs

"""The polygons of a GIS file: checked, named, and laid in the observations' x and y."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from fairfield.reading.coordinates import ground_scale_at, unbroken_shapes
from fairfield.reading.detect.formats import GIS_FORMATS, format_of
from fairfield.reading.detect.gis import Layer, as_table, read_features
from fairfield.reading.parse.table import Table
from fairfield.shared import limits
from fairfield.shared.domains.shapes import Shape
from fairfield.shared.errors import InputError
from fairfield.shared.georeference import Georeference, transformed
from fairfield.shared.record import Record

_NO_KEY = "a key for the layer"
# The line of a GIS file's first feature, below its headers.
_FIRST_LINE = 2
_POLYGON_TYPES = (shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON)


def only_layer(file: Path, kind: str, key: str, record: Record) -> Layer:
    """Read the one layer of a file whose config ``key`` cannot name a layer."""
    try:
        return read_features(file, kind, None, _NO_KEY, record)
    except InputError as error:
        if _NO_KEY not in str(error):
            raise
        raise InputError(
            f"{file.name} (`{key}`) has several layers. Save that layer as a file of its own."
        ) from None


def gis_format(file: Path, key: str, wanted: str = "one of polygons") -> str:
    if (kind := format_of(file)) not in GIS_FORMATS:
        raise InputError(
            f"{file.name} (`{key}`) is not a GIS file. Give {wanted}, such as a GeoPackage, a "
            "shapefile or GeoJSON."
        )
    return kind


def feature_table(layer: Layer) -> Table:
    if not len(layer.shapes):
        raise InputError(f"{layer.name} has no features. Check the file.")
    sheet = as_table(layer, Record())
    return Table(sheet.lines(slice(_FIRST_LINE, None)), list(sheet.text.iloc[0]))


def shapes_in(table: Table) -> pd.Series:
    """Return the shape of each line, without any Z. One that cannot be read is None."""
    lines = table.sheet.text.index
    written = table.sheet.shapes.to_numpy()[lines - _FIRST_LINE]
    with np.errstate(invalid="ignore"):
        shapes = shapely.force_2d(shapely.from_wkb(written, on_invalid="ignore"))
    return pd.Series(unbroken_shapes(shapes, table.sheet.crs or ""), lines)


def polygon_name(line: int, labels: pd.Series | None = None) -> str:
    """Name a feature for a message: by its number in the file, and by any label."""
    label = "" if labels is None else labels[line]
    return f"polygon {line - _FIRST_LINE + 1}" + (f" ('{label}')" if label else "")


def checked_polygons(shapes: pd.Series, name: str, labels: pd.Series | None = None) -> pd.Series:
    """Refuse too many shapes, or one that is no valid polygon. Parts that touch are joined."""
    if len(shapes) > limits.POLYGONS:
        raise InputError(
            f"{name} has {len(shapes):,} polygons, over the limit of {limits.POLYGONS:,}. Merge "
            "some, or split the file."
        )
    given = shapes.to_numpy(copy=True)
    if (corners := shapely.get_num_coordinates(given).sum()) > limits.VERTICES:
        raise InputError(
            f"{name} has {corners:,} corners, over the limit of {limits.VERTICES:,}. Simplify it."
        )
    sound = np.isin(shapely.get_type_id(given), _POLYGON_TYPES) & shapely.is_valid(given)
    for at in np.flatnonzero(~sound | shapely.is_empty(given)):
        given[at] = _joined_parts(given[at], f"{name}, {polygon_name(shapes.index[at], labels)}")
    return pd.Series(given, shapes.index)


def _joined_parts(shape: Shape | None, name: str) -> Shape:
    if shape is None or shape.is_empty:
        raise InputError(f"{name} is empty, or its outline is not closed. Draw it, or delete it.")
    if not (parts := list(polygons_of(shape).geoms)):
        raise InputError(
            f"{name} is a {shape.geom_type}, with no area. Draw it as a polygon, or delete it."
        )
    for part in parts:
        if not part.is_valid:
            reason = re.sub(r"\[(\S+) (\S+)\]", r" at \1, \2", shapely.is_valid_reason(part))
            raise InputError(
                f"{name} is not valid: {reason.lower()}. Redraw it, or repair it, as with Fix "
                "geometries in QGIS."
            )
    return shapely.union_all(parts)


def polygons_of(shape: Shape | None) -> Shape:
    """Return the polygons of a geometry, without any lines or points."""
    parts = shapely.force_2d(shapely.get_parts(shapely.get_parts(shape)))
    return shapely.MultiPolygon([part for part in parts if part.geom_type == "Polygon"])


def system_beside(
    crs: str, middle: tuple[float, float], where: Georeference, name: str, record: Record
) -> str:
    """Return the system of a file beside the samples: its own, if both have one that can apply."""
    if crs and not where.crs:
        record.warn(
            f"{name} has a coordinate system and the samples have none, so its numbers are taken "
            "for their x and y. If that is wrong, give the samples' `crs`."
        )
    if not (crs and where.crs) or crs == where.crs:
        return where.crs
    if ground_scale_at(crs, *middle, "", name, Record()):
        return crs
    record.warn(
        f"The coordinates of {name} cannot be in the system that it declares, so they are taken "
        "to be in that of the samples."
    )
    return where.crs


def middle_of(shapes: pd.Series) -> tuple[float, float]:
    x, y = np.median(shapely.bounds(shapes.to_numpy())[:, :2], axis=0)
    return float(x), float(y)


def in_frame(shapes: np.ndarray, crs: str, where: Georeference) -> np.ndarray:
    """Transform shapes from a system, or else from the data's own, to the observations' x and y."""
    return shapely.transform(shapes, lambda x, y: where.from_data(x, y, crs), interleaved=False)


def in_system(shapes: np.ndarray, crs: str, where: Georeference) -> np.ndarray:
    """Transform shapes from the observations' x and y to a system, or to the data's own."""
    return shapely.transform(
        shapes, lambda x, y: transformed(*where.to_data(x, y), where.crs, crs), interleaved=False
    )


def as_outlines(polygons: np.ndarray) -> np.ndarray:
    """Return each as WKT. Edges that only touched may cross after a projection, which is mended."""
    polygons = polygons.copy()
    crossed = ~shapely.is_valid(polygons)
    polygons[crossed] = shapely.make_valid(
        polygons[crossed], method="structure", keep_collapsed=False
    )
    return shapely.to_wkt(polygons, rounding_precision=-1)

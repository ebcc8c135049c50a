"""Shapefiles, also zipped, GeoPackage, GeoJSON, KML and GPX."""

import json
import re
import struct
import warnings
import zipfile
import zlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from fairfield.keys.table import GEOMETRY
from fairfield.reading.detect.gis_files import chosen_layer, copied_alone
from fairfield.reading.detect.sheet import Sheet
from fairfield.reading.detect.typed import arrow_sheet
from fairfield.shared import limits
from fairfield.shared.errors import InputError, missing_extra
from fairfield.shared.labels import folded
from fairfield.shared.record import Record
from fairfield.shared.threads import in_threads
from fairfield.shared.usual_headers import RECOGNIZED

_SHAPES_AT_ONCE = 100_000
_POINT = np.dtype([("order", "u1"), ("kind", "<u4"), ("place", "<f8", 2)])


class Layer(NamedTuple):
    """A GIS layer: an Arrow table of ``attributes``, and its ``shapes`` as well-known binary."""

    name: str
    attributes: Any
    shapes: Any
    crs: str


def read_layer(
    path: Path,
    kind: str,
    wanted: str | None,
    key: str,
    headers: Sequence[str] | None,
    record: Record,
) -> Layer:
    """Read one layer of a GIS file.

    ``key`` is the config key that names the layer. If ``headers`` are given, only those columns are
    read.
    """
    try:
        import pyogrio
        from pyarrow import ArrowInvalid
        from pyogrio.errors import DataLayerError, DataSourceError
    except ImportError:
        raise missing_extra("GIS files", "geo") from None
    try:
        with (
            copied_alone(path, kind, wanted, key, record) as (copy, wanted),
            warnings.catch_warnings(action="ignore"),
        ):
            spatial = [name for name, shape in pyogrio.list_layers(copy) if shape]
            spatial = ["waypoints"] if copy.suffix == ".gpx" and not wanted else spatial
            layer = (
                spatial[0]
                if copy.suffix == ".shp"
                else chosen_layer(spatial, wanted, key, path.name)
            )
            meta, table = _features(copy, layer, headers, path.name)
            if copy.suffix == ".geojson":
                _check_none_skipped(copy, len(table), path.name)
    except (
        DataSourceError,
        DataLayerError,
        OSError,
        UnicodeError,
        zipfile.BadZipFile,
        zlib.error,
        IndexError,
        EOFError,
        RuntimeError,
        ArrowInvalid,
    ):
        raise InputError(
            f"{path.name} is not a readable {kind}. Copy or export it again."
        ) from None
    record.detected(
        f"Format: {kind}, {len(table):,} features, in {(meta['crs'] or 'no known system')[:60]}."
    )
    column = meta["geometry_name"] or "wkb_geometry"
    return Layer(path.name, table.drop_columns(column), table[column], meta["crs"] or "")


def read_features(path: Path, kind: str, wanted: str | None, key: str, record: Record) -> Layer:
    """Read a layer with all its attributes, and with any arcs as lines."""
    layer = read_layer(path, kind, wanted, key, None, record)
    return layer._replace(attributes=read_layer(path, kind, wanted, key, (), record).attributes)


def _features(file: Path, layer: str, headers: Sequence[str] | None, name: str) -> tuple[dict, Any]:
    """Read a layer's metadata and its table. Text that is not UTF-8 is read as cp1252."""
    import pyarrow as pa
    import pyogrio.raw

    def read(**options: str) -> tuple[dict, Any]:
        facts = pyogrio.read_info(file, layer, force_feature_count=True, **options)
        _check_layer_size(facts["features"], len(facts["fields"]), name)
        own = [field for field in facts["fields"] if folded(field) in map(folded, headers or ())]
        recognized = [field for field in facts["fields"] if re.fullmatch(RECOGNIZED, folded(field))]
        columns = [*{*own, *recognized}] if headers and len(own) == len(set(headers)) else None
        part = partial(pyogrio.read_arrow, file, layer, **options)
        if file.suffix == ".shp" and facts["features"] > _SHAPES_AT_ONCE:
            meta, table = _in_two_threads(part, columns)
        else:
            meta, table = part(columns=columns)
        table.validate(full=True)
        if len(table) < facts["features"] and not _is_whole(file.with_suffix(".dbf")):
            raise InputError(f"{name} is cut off after feature {len(table):,}. Copy it again.")
        return meta, table

    try:
        meta, table = read()
    except (UnicodeError, LookupError, pa.ArrowInvalid):
        meta, table = read(encoding="cp1252")
    if headers is None:
        # This way of reading turns arcs and surfaces into lines and polygons.
        shapes = pa.array(pyogrio.raw.read(file, layer, columns=[], force_2d=True)[2], pa.binary())
        meta, table = meta | {"geometry_name": "shapes"}, pa.table({"shapes": shapes})
    return meta, table


def _in_two_threads(read: Callable[..., Any], columns: list[str] | None) -> tuple[dict, Any]:
    """Read a shapefile's attributes and its shapes at once, since they lie in two files."""
    halves: list[dict] = [{"columns": columns, "read_geometry": False}, {"columns": []}]
    (_, attributes), (meta, shapes) = in_threads(lambda half: read(**half), halves, 2)
    if len(attributes) != len(shapes):
        return read(columns=columns)
    return meta, attributes.append_column(shapes.field(0), shapes.column(0))


def _is_whole(file: Path) -> bool:
    """Return whether a shapefile's table is as long as it says. Deleted records stay in it."""
    if not file.is_file():
        return False
    with file.open("rb") as table:
        count, head, length = struct.unpack("<4xIHH", table.read(12))
    return file.stat().st_size >= head + count * length


def _check_none_skipped(file: Path, read: int, name: str) -> None:
    """Refuse GeoJSON with an entry that is not typed as a feature: GDAL skips it in silence."""

    def outline(entry: dict) -> dict:
        return {key: entry[key] for key in ("type", "features") if key in entry}

    try:
        text = file.read_text("utf-8-sig", errors="replace")
        entries = json.loads(text, object_hook=outline, strict=False)["features"]
    except (ValueError, KeyError, TypeError):
        return  # GDAL also reads a lone shape, one feature to a line, and lax JSON.
    if not isinstance(entries, list) or len(entries) <= read:
        return
    for number, entry in enumerate(entries, 1):
        if not isinstance(entry, dict) or entry.get("type") != "Feature":
            raise InputError(
                f'{name}: feature {number:,} of {len(entries):,} lacks `"type": "Feature"`, so it '
                "cannot be read. Write that in it, with the capital F, or remove the feature."
            )


def _check_layer_size(features: int, fields: int, name: str) -> None:
    if features > limits.POINTS or features * min(fields, 7) > limits.GRID_CELLS:
        raise InputError(
            f"{name} has {features:,} features, over the limit of {limits.POINTS:,}. Split it."
        )


def as_table(layer: Layer, record: Record, as_samples: bool = False) -> Sheet:
    """Return the attributes with each feature's place. That of an area or line is its centre.

    Polygons that are taken ``as_samples`` at points get a warning.
    """
    import pyarrow as pa

    places = np.full((2, len(layer.shapes)), np.nan)
    for start in range(0, len(layer.shapes), _SHAPES_AT_ONCE):
        part = slice(start, start + _SHAPES_AT_ONCE)
        if (plain := _plain_points(layer.shapes[part])) is not None:
            places[:, part] = plain.T
            continue
        shapes = shapely.from_wkb(layer.shapes[part].to_numpy(), on_invalid="ignore")
        if as_samples and (shapely.get_dimensions(shapes) == 2).any():
            record.warn(
                f"{layer.name} has polygons, and each is taken for a point at its centre. If each "
                "value is the mean over its polygon, give `layout: areas`: as points, they give "
                "too small a variance and too narrow limits."
            )
        if (shapely.get_type_id(shapes) > 0).any():
            record.detected("The features are not points, and each is placed at its centre.")
            shapes = shapely.centroid(shapes)
        xy, index = shapely.get_coordinates(shapes, return_index=True)
        places[:, start + index] = xy.T
    table = layer.attributes
    columns = [*table.columns, *(pa.array(each, from_pandas=True) for each in places)]
    table = pa.table(columns, names=[*table.column_names, *GEOMETRY.values()])
    return replace(arrow_sheet(table, layer.name, layer.crs), shapes=layer.shapes)


def _plain_points(shapes: Any) -> np.ndarray | None:
    """Decode points to [point, (x, y)], faster than Shapely does; None unless all are points."""
    if shapes.null_count:
        return None
    packed = b"".join(shapes.to_numpy())
    if len(packed) != _POINT.itemsize * len(shapes):
        return None
    points = np.frombuffer(packed, _POINT)
    return points["place"] if ((points["order"] == 1) & (points["kind"] == 1)).all() else None

"""The boundary of an area: corners in the config or in a table, or the polygons of a GIS file."""

import re
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
import shapely

from fairfield.keys.source import Source
from fairfield.keys.table import Columns, TableKeys
from fairfield.reading import systems
from fairfield.reading.coordinates import LONGITUDE, unbroken_shapes, with_short_sides
from fairfield.reading.detect.formats import GIS_FORMATS, as_sheet, detect, format_of
from fairfield.reading.detect.gis import Layer, read_layer
from fairfield.reading.detect.sheet import Sheet
from fairfield.reading.parse.headers import COORDINATES, position_headers
from fairfield.reading.parse.long_table import read_lines
from fairfield.reading.parse.numbers import NumberReader, looks_numeric
from fairfield.shared import limits
from fairfield.shared.arrays import Floats
from fairfield.shared.domains.shapes import Shape, nested, rings_of, shape_of
from fairfield.shared.errors import InputError
from fairfield.shared.georeference import WGS84
from fairfield.shared.labels import folded
from fairfield.shared.record import Record

_RING_HEADERS = "ring|part|polygon|hole|l[123]|piece"
Mark = Literal[".", ","] | None


class Outline(NamedTuple):
    """A boundary. ``crs`` is empty where the shape is in the data's own coordinates.

    The land may reach beyond a simplified shape, by the true length ``error``.
    """

    name: str
    shape: Shape
    crs: str = ""
    error: float = 0.0


def read_boundary(source: Source, file: Path | None, record: Record) -> Outline | None:
    if source.boundary is None:
        return None
    if file is None:
        return _of_rings("`boundary`", [np.array(ring) for ring in source.boundary], "", source)
    if (kind := format_of(file)) in GIS_FORMATS:
        return _of_layer(
            read_layer(file, kind, source.boundary_layer, "boundary_layer", None, record), record
        )
    own = Record()
    sheet = as_sheet(detect(file, TableKeys.model_construct(), own))
    try:
        rings, crs = _table_rings(sheet, source, None, own)
    except InputError:
        # The data's decimal mark need not be the boundary's, so it only settles a doubt.
        if source.decimal is None:
            raise
        rings, crs = _table_rings(sheet, source, source.decimal, own)
    for warning in own.warnings:
        record.warn(warning)
    return _of_rings(file.name, rings, crs, source)


def _of_rings(name: str, rings: list[Floats], crs: str, source: Source) -> Outline:
    system = systems.of_boundary(source, crs)
    corners = unbroken_shapes(np.array([shapely.multipoints(ring) for ring in rings]), system)
    shape = shape_of([shapely.get_coordinates(ring) for ring in corners], name)
    return Outline(name, with_short_sides(shape, system), crs)


def _of_layer(layer: Layer, record: Record) -> Outline:
    """Join a layer's polygons, or else its closed lines. One inside another is a hole."""
    if layer.shapes.nbytes > 24 * limits.VERTICES:
        raise InputError(
            f"{layer.name} has over {limits.VERTICES:,} corners, the limit. Simplify it."
        )
    shapes = shapely.from_wkb(layer.shapes.to_numpy(), on_invalid="ignore")
    shapes = unbroken_shapes(shapes, layer.crs)
    parts = shapely.force_2d(shapely.get_parts(shapely.get_parts(shapes)))
    rings = [rings_of(part) for part in parts if part.geom_type == "Polygon"]
    closed = (part for part in parts if part.geom_type == "LineString" and part.is_closed)
    rings = rings or [[shapely.get_coordinates(part)] for part in closed]
    if not rings:
        raise InputError(f"{layer.name} (`boundary`) has no polygon. Give the file of the outline.")
    named = (
        f"{layer.name}, polygon {k + 1}" if len(rings) > 1 else layer.name
        for k in range(len(rings))
    )
    areas = np.array(list(map(shape_of, rings, named)))
    inner, outer = shapely.STRtree(areas).query(areas, "within")
    inner = inner[~shapely.equals(areas[inner], areas[outer])]
    if len(inner):
        record.warn(
            f"In {layer.name}, {len(set(inner))} of the {len(areas)} polygons lie inside another, "
            "and are taken for holes, such as a pond. If they are land, delete them."
        )
    shape = nested(areas, np.bincount(inner, minlength=len(areas)))
    return Outline(layer.name, with_short_sides(shape, layer.crs), layer.crs)


def _table_rings(
    sheet: Sheet, source: TableKeys, decimal: Mark, record: Record
) -> tuple[list[Floats], str]:
    """Read the rings of a table of corners, and their coordinate system.

    A ring ends where a column of rings changes, or where its first corner comes again.
    """
    if len(sheet.text) > limits.VERTICES:
        raise InputError(f"{sheet.name} has over {limits.VERTICES:,} corners. Simplify it.")
    corners, labels, crs = _corners(sheet, source, decimal, record)
    rings, start = [], 0
    for k in range(len(corners)):
        closed = k > start + 2 and (corners[k] == corners[start]).all()
        if closed or k + 1 == len(corners) or labels[k + 1] != labels[k]:
            rings.append(corners[start : k + 1])
            start = k + 1
    return rings, crs


def _corners(
    sheet: Sheet, source: TableKeys, decimal: Mark, record: Record
) -> tuple[Floats, list[tuple], str]:
    top = [list(cells) for _, cells in sheet.text.head(200).iterrows()]
    own = {"x": source.columns.x or "x", "y": source.columns.y or "y"}
    like_data = any({*map(folded, own.values())} <= {*map(folded, cells)} for cells in top)
    found = (position_headers(cells, COORDINATES) for cells in top)
    if headers := own if like_data else next(filter(None, found), None):
        keys = TableKeys.model_construct(
            layout="points", columns=Columns(**headers), decimal=decimal
        )
        lines = read_lines(sheet, keys, record)
        named = [
            k for k, h in enumerate(lines.table.headers) if re.fullmatch(_RING_HEADERS, folded(h))
        ]
        labels = [tuple(cells) for cells in lines.table.sheet.text[named].to_numpy()]
        named_degrees = (
            re.fullmatch(LONGITUDE, headers["x"]) and lines.frame.abs().max(axis=None) <= 360
        )
        return lines.frame[["x", "y"]].to_numpy(), labels, WGS84 if named_degrees else lines.crs
    bare = sheet.lines((sheet.text != "").any(axis=1))
    if (
        bare.text.shape[1] != 2
        or not pd.concat(map(looks_numeric, (bare.text[0], bare.text[1]))).all()
    ):
        raise InputError(
            f"{sheet.name} (`boundary`) has no columns x and y. Give it those headers."
        )
    return (
        NumberReader(bare, TableKeys.model_construct(decimal=decimal), record).places(
            [0, 1], "the corners"
        ),
        [()] * len(bare.text),
        "",
    )

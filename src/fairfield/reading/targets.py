"""The places to predict at, and the zones to give the means of."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from fairfield.keys.source import Source
from fairfield.keys.table import GEOMETRY, TableKeys
from fairfield.reading import polygons
from fairfield.reading.detect.formats import GIS_FORMATS, as_sheet, detect, format_of
from fairfield.reading.detect.sheet import Sheet
from fairfield.reading.parse.covariates import covariate_columns
from fairfield.reading.parse.headers import COORDINATES, position_headers
from fairfield.reading.parse.long_table import read_lines
from fairfield.reading.parse.numbers import looks_numeric
from fairfield.reading.parse.table import Table, header_line, joined, top_lines
from fairfield.shared import limits
from fairfield.shared.arrays import Floats
from fairfield.shared.errors import InputError
from fairfield.shared.georeference import Georeference, transformed
from fairfield.shared.record import Record
from fairfield.shared.usual_headers import matching

_NAMES = r"id|name|label|(place|point|site|station|sample|plot)([\W_]?(id|name|no))?"
_ZONES = r"(zone|field|parcel|stand|district|region|unit|block)([\W_]?(id|name|no|nr|code))?"
# In diagonals of the rectangle around the samples.
_FAR = 3


class SampledLand(NamedTuple):
    """The samples' frame, and the ``low`` and ``high`` corners of the rectangle around them."""

    georeference: Georeference
    low: Floats
    high: Floats


def read_targets(file: Path, source: Source, land: SampledLand, record: Record) -> pd.DataFrame:
    """Return x and y in the data's own coordinates, and any names, outlines and covariates.

    A table may have the headers of the data, or any usual ones. A GIS file may have its own system.
    The index is the line of the file.
    """
    name, where = f"{file.name} (`kriging.at`)", land.georeference
    if (kind := format_of(file)) in GIS_FORMATS:
        table = polygons.feature_table(polygons.only_layer(file, kind, "kriging.at", Record()))
        areas = _polygons_among(table, name, record)
        assert table.sheet.typed is not None
        places = table.sheet.typed[[table.column(own, name) for own in GEOMETRY.values()]]
        places, crs = places.set_axis(["x", "y"], axis=1), table.sheet.crs or ""
    else:
        sheet = as_sheet(detect(file, TableKeys(layout="points"), Record()))
        keys = TableKeys(layout="points", columns=place_headers(sheet, source, name))
        lines = read_lines(sheet, keys, Record())
        table, places, crs, areas = lines.table, lines.frame, lines.crs, pd.Series()
    if len(places) > limits.MAP_CELLS:
        raise InputError(f"{name} has over {limits.MAP_CELLS:,} places, the limit. Split it.")
    crs = polygons.system_beside(crs, (places.x.median(), places.y.median()), where, name, record)
    x, y = transformed(places.x, places.y, crs, where.crs)
    targets = pd.DataFrame({"x": x, "y": y}, places.index)
    if (labels := _labels(table, len(areas) > 0)) is not None:
        targets["place"] = labels
    if len(areas):
        laid = _laid_near(areas, crs, land, name, labels)
        centres = where.to_data(*shapely.get_coordinates(shapely.centroid(laid)).T)
        targets.loc[areas.index, ["x", "y"]] = np.column_stack(centres)
        outlines = pd.Series(polygons.as_outlines(laid), areas.index, "str")
        targets["outline"] = outlines.reindex(targets.index, fill_value="")
    return targets.assign(**_covariates(table, source.columns.covariates or [], source, record))


def read_zones(file: Path, source: Source, land: SampledLand, record: Record) -> pd.DataFrame:
    """Return each zone's name and outline, with those of the covariates that the file has."""
    key, name = "kriging.zones", f"{file.name} (`kriging.zones`)"
    layer = polygons.only_layer(file, polygons.gis_format(file, key), key, Record())
    table = polygons.feature_table(layer)
    labels = _labels(table, of_polygons=True)
    shapes = polygons.checked_polygons(polygons.shapes_in(table), name, labels)
    middle = polygons.middle_of(shapes)
    crs = polygons.system_beside(layer.crs, middle, land.georeference, name, record)
    outlines = polygons.as_outlines(_laid_near(shapes, crs, land, name, labels))
    names = pd.Series(range(1, len(shapes) + 1), shapes.index).astype("str")
    if labels is not None:
        record.detected(f"The zones are named by the column '{labels.name}' of {file.name}.")
        if (blank := labels == "").any():
            record.warn(f"{name}: zones with no '{labels.name}' get their number in the file.")
        names = names.where(blank, labels)
    own = [h for h in source.columns.covariates or () if joined(h) in map(joined, table.headers)]
    zones = pd.DataFrame({"zone": names, "outline": outlines}).astype("str")
    return zones.assign(**_covariates(table, own, source, record))


def _covariates(
    table: Table, headers: list[str], source: Source, record: Record
) -> dict[str, pd.Series]:
    return covariate_columns(
        table, headers, source.classes, TableKeys(missing=source.missing), record
    )


def _labels(table: Table, of_polygons: bool) -> pd.Series | None:
    """Return the column of names, if there is one. Polygons may have any column of text."""
    headers, text = matching(table.headers, _NAMES), table.sheet.text
    if of_polygons:
        cells = {h: text[at][text[at] != ""] for at, h in enumerate(table.headers)}
        worded = [h for h, own in cells.items() if not looks_numeric(own).all()]
        named = [h for h in matching(table.headers, _ZONES, "name", _NAMES) if len(cells[h])]
        distinct = sorted(worded, key=lambda header: not cells[header].is_unique)
        headers = [*(h for h in named if h in worded), *named, *distinct]
    return text[table.headers.index(headers[0])].rename(headers[0]) if headers else None


def _polygons_among(table: Table, name: str, record: Record) -> pd.Series:
    """Return the features that are polygons. Any other but a point gets a warning."""
    shapes = polygons.shapes_in(table)
    given = shapes.to_numpy()
    meant = (
        shapely.is_missing(given) | shapely.is_empty(given) | (shapely.get_dimensions(given) == 2)
    )
    if (others := ~meant & (shapely.get_num_coordinates(given) > 1)).any():
        record.warn(
            f"{name}, feature {others.argmax() + 1} is a {given[others][0].geom_type}. Such "
            f"features, {others.sum():,} in all, are predicted at their centres. For their means, "
            "draw them as polygons."
        )
    return polygons.checked_polygons(shapes[meant], name, _labels(table, meant.any()))


def _laid_near(
    shapes: pd.Series, crs: str, land: SampledLand, name: str, labels: pd.Series | None
) -> np.ndarray:
    """Lay polygons in the samples' x and y, and refuse one that is far from them."""
    laid = polygons.in_frame(shapes.to_numpy(), crs, land.georeference)
    bounds, low, high = shapely.bounds(laid), land.low, land.high
    gaps = np.maximum(bounds[:, :2] - high, low - bounds[:, 2:]).max(axis=1)
    far = ~np.isfinite(bounds).all(axis=1) | (gaps > _FAR * np.hypot(*(high - low)))
    if far.any():
        line = shapes.index[far.argmax()]
        x, y = shapes[line].centroid.coords[0]
        raise InputError(
            f"{name}, {polygons.polygon_name(line, labels)} lies far from the samples, at "
            f"{x:.10g}, {y:.10g}. Delete it, or check the coordinate systems of both files."
        )
    return laid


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


def no_zones() -> pd.DataFrame:
    return pd.DataFrame(columns=["zone", "outline"], dtype="str")

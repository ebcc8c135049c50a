"""A polygon for each value, which is the mean over it."""

import numpy as np
import pandas as pd
import shapely

from fairfield.keys.section import KeyedError
from fairfield.keys.source import Source
from fairfield.preparation.strays import without_strays
from fairfield.reading import polygons
from fairfield.reading.coordinates import in_lengths
from fairfield.reading.detect.formats import Content, as_sheet
from fairfield.reading.layout import (
    TABLE_KEYS,
    FileLayout,
    refuse_transformed_means,
    require_columns,
)
from fairfield.reading.parse.covariates import read_with_covariates
from fairfield.reading.parse.long_table import Lines
from fairfield.shared.errors import InputError, listed
from fairfield.shared.geometry import POINT
from fairfield.shared.placed import Placed
from fairfield.shared.record import Record

_FILLED = 0.98


def validate(source: Source) -> None:
    for key in sorted(source.changed & {"unit", "extent"}):
        raise KeyedError("the polygons give the supports and the area. Remove the key.", key)
    for key in sorted(source.columns.changed & {"x", "y", "row", "col"}):
        raise KeyedError("the polygons give the places. Remove the key.", "columns", key)
    require_columns(source, "value", optional=("covariates",))
    refuse_transformed_means(source)
    if source.trend == "rows_and_columns":
        raise KeyedError("polygons have no rows or columns. Choose a polynomial.", "trend")


def parse(content: Content, source: Source, record: Record) -> Lines:
    if (sheet := as_sheet(content)).shapes is None:
        raise InputError(
            f"{sheet.name} has no polygons. `layout: areas` is for a GIS file, such as a "
            "GeoPackage. For rectangles of one size, give `layout: points` and their `unit`."
        )
    return read_with_covariates(sheet, source, record)


def place(lines: Lines, source: Source, record: Record) -> Placed:
    record.left_out(lines.frame.index[lines.frame["value"].isna()], "no value")
    frame = lines.frame.dropna(subset="value")
    if frame.empty:
        raise InputError(f"{lines.name} has no polygon with a value. Check `columns.value`.")
    shapes = polygons.checked_polygons(polygons.shapes_in(lines.table)[frame.index], lines.name)
    _refuse_equal_polygons(shapes, lines.name)
    _refuse_wholes_beside_their_parts(shapes, lines.name)
    centres, where, length_unit = in_lengths(frame, lines.crs, source, lines.name, record)
    # A boundary says for itself what lies too far out.
    choice = source.strays or ("keep" if source.boundary else None)
    places = centres[["x", "y"]], frame[["x", "y"]]
    kept = without_strays(*places, choice, lines.name, record, polygons.polygon_name)
    laid = polygons.in_frame(shapes[kept].to_numpy(), "", where)
    x, y = shapely.get_coordinates(shapely.centroid(laid)).T
    areas = frame[kept].assign(x=x, y=y, outline=polygons.as_outlines(laid))
    areas = areas.sort_values(["y", "x", "value"])
    units = areas.reset_index(drop=True)
    return Placed(units, POINT, length_unit=length_unit, lines=areas.index, georeference=where)


def _refuse_equal_polygons(shapes: pd.Series, name: str) -> None:
    forms = pd.Series(shapely.to_wkb(shapely.normalize(shapes.to_numpy())), shapes.index)
    if (again := forms.duplicated()).any():
        first, second = forms.index[forms.isin([forms[again.idxmax()]])][:2]
        raise InputError(
            f"{name}: {polygons.polygon_name(first)} and {polygons.polygon_name(second)} are the "
            "same, and an area has one mean. Average them; or if they are of different years or "
            "depths, choose with `where` or `split_by`."
        )


def _refuse_wholes_beside_their_parts(shapes: pd.Series, name: str) -> None:
    """Refuse a polygon that others fill, such as a farm that is listed with its fields."""
    given = shapes.to_numpy()
    whole, part = shapely.STRtree(shapely.point_on_surface(given)).query(given, "contains")
    areas = shapely.area(given)
    smaller = areas[part] < areas[whole]
    whole, part = whole[smaller], part[smaller]
    for one in np.flatnonzero(np.bincount(whole, areas[part], len(given)) > _FILLED * areas):
        parts = part[whole == one]
        parts = parts[shapely.area(given[parts] & given[one]) > _FILLED * areas[parts]]
        if shapely.area(shapely.union_all(given[parts])) > _FILLED * areas[one]:
            names = [polygons.polygon_name(line) for line in shapes.index[np.sort(parts)]]
            raise InputError(
                f"{name}: {polygons.polygon_name(shapes.index[one])} is made up of "
                f"{listed(names, 3)}, so its mean follows from theirs. Delete it; or if it was "
                "measured apart, give it under `other_samples`."
            )


_KEYS = (TABLE_KEYS - {"sheet", "encoding", "delimiter", "hidden_rows"}) | {"plot_step", "strays"}
LAYOUT = FileLayout(_KEYS, validate, parse, place, scattered=True)

"""The pixels of a raster, as a grid."""

from dataclasses import replace
from typing import Any

import numpy as np

from fairfield.keys.source import Source
from fairfield.reading.layout import FileLayout
from fairfield.reading.parse.raster import Raster, read_raster
from fairfield.shared.errors import InputError
from fairfield.shared.geometry import POINT
from fairfield.shared.grids.units import units_of
from fairfield.shared.placed import Placed
from fairfield.shared.record import Record


def place(raster: Raster, source: Source, _: Record) -> Placed:
    """Place a raster's pixels. A `unit` given alone replaces the pixel, unless it is a point."""
    step = source.pitch if source.pitch != POINT else raster.pixel
    if step is None:
        raise InputError("the raster gives no pixel size. Add it, as in `unit: {x: 1, y: 1}`.")
    unit = source.support if source.unit else raster.pixel or step
    if not step.holds(unit):
        raise InputError("`spacing` is smaller than the raster's pixel. Give `unit` as well.")
    present = ~np.isnan(raster.values)
    rows, cols = (_span(present.any(axis=axis)) for axis in (1, 0))
    grid = raster.values[rows, cols]
    needs_places = (
        source.trend != "none"
        or source.boundary
        or source.strata
        or source.covariate_maps
        or source.other_samples
    )
    first = (rows.start + 1, cols.start + 1)
    units = units_of(grid, step, present[rows, cols], first, coded=not needs_places)
    where = raster.georeference
    if raster.pixel:
        where = replace(
            where,
            origin_x=where.origin_x + cols.start * where.scale_x,
            origin_y=where.origin_y + rows.start * where.scale_y,
            scale_x=where.scale_x / step.width,
            scale_y=where.scale_y / step.height,
        )
    length_unit = "" if source.unit else raster.length_unit
    return Placed(units, unit, step, grid, length_unit=length_unit, georeference=where)


def _span(used: Any) -> slice:
    return slice(used.argmax(), len(used) - used[::-1].argmax())


LAYOUT = FileLayout(
    frozenset({"spacing", "coordinates", "crs", "band"}), lambda _: None, read_raster, place
)

"""Data and their boundary: in one frame, and the one inside the other."""

from dataclasses import replace

import numpy as np
import shapely

from fairfield.domains.shapes import Shape
from fairfield.errors import InputError
from fairfield.georeference import WGS84, Georeference, plane_about
from fairfield.reading.boundary import Outline
from fairfield.reading.layout import Placed
from fairfield.reading.record import Record
from fairfield.reading.source import Source

# Data this near the boundary, as a share of the area's side, are taken to be on it.
_NEAR = 0.02


def laid_in(outline: Outline, where: Georeference) -> Shape:
    """The boundary among the observations' x and y."""
    if outline.crs and not where.crs:
        outline = outline._replace(crs="")
    shape = shapely.transform(
        outline.shape, lambda xy: np.column_stack(where.from_data(xy[:, 0], xy[:, 1], outline.crs))
    )
    if not np.isfinite(shape.bounds).all():
        raise InputError(f"{outline.name} is not in the data's coordinates. Give both in the same.")
    return shape


def frame_of(outline: Outline | None, source: Source) -> Georeference:
    """For a boundary with no data."""
    if outline is None or source.coordinates != "degrees":
        return Georeference()
    return Georeference(plane=plane_about(*outline.shape.centroid.coords[0]), crs=WGS84)


def with_searched_area(source: Source, outline: Outline | None) -> Source:
    """Events that have a boundary and no extent were searched for within that boundary."""
    if outline is None or source.layout != "events" or source.extent:
        return source
    return source.within(*outline.shape.bounds)


def within(placed: Placed, shape: Shape, name: str, source: Source, record: Record) -> Placed:
    """Refuse data far outside the boundary, unless `outside` says what to do with them."""
    counted = source.layout == "events"
    places = (placed.events if counted else placed.units)[["x", "y"]].to_numpy()
    shapely.prepare(shape)
    out = ~shapely.intersects_xy(shape, *places.T)
    if out.any():
        _speak_of(out, places, placed, shape, name, source, record)
    if counted and source.extent is None:
        return _whole_quadrats(placed, shape, record)
    if source.outside != "drop" or counted or not out.any():
        return placed
    if placed.lines is not None:
        record.left_out(placed.lines[out].sort_values(), "outside the boundary")
        placed = replace(placed, lines=placed.lines[~out])
    return placed.keeping(~out)


def _speak_of(
    out: np.ndarray,
    places: np.ndarray,
    placed: Placed,
    shape: Shape,
    name: str,
    source: Source,
    record: Record,
) -> None:
    some = np.flatnonzero(out)[:: 1 + out.sum() // 2000]
    distances = shapely.distance(shape, shapely.points(places[some]))
    farthest = some[distances.argmax()]
    x, y = placed.georeference.to_data(*places[farthest])
    line = "" if placed.lines is None else f"line {placed.lines[farthest]}, "
    found = (
        f"{out.sum():,} of the {len(out):,} observations lie outside {name}, the farthest "
        f"({line}at {x:.10g}, {y:.10g}) by {distances.max():.3g}."
    )
    if out.all() and source.outside != "keep":
        raise InputError(
            f"{found} Check that both are in the same coordinates, with x first. To plan for this "
            "area from data taken elsewhere, add `outside: keep`."
        )
    if source.outside is None and distances.max() > _NEAR * np.sqrt(shape.area):
        raise InputError(f"{found} Correct that, or add `outside: keep` or `outside: drop`.")
    record.warn(f"{found} They are {'left out' if source.outside == 'drop' else 'kept'}.")


def _whole_quadrats(placed: Placed, shape: Shape, record: Record) -> Placed:
    """A quadrat that the boundary cuts was not searched in full."""
    x, y = placed.units.x.to_numpy(), placed.units.y.to_numpy()
    dx, dy = 0.499999 * placed.unit.width, 0.499999 * placed.unit.height
    whole = shapely.covers(shape, shapely.box(x - dx, y - dy, x + dx, y + dy))
    if whole.all():
        return placed
    record.detected(
        f"{whole.sum():,} quadrats lie wholly inside the boundary, and only they count."
    )
    return placed.keeping(whole)

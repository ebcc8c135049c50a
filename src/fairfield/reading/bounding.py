"""The placing of data and their boundary in one frame, with the data inside the boundary."""

import numpy as np
import shapely

from fairfield.keys.area import AreaKeys
from fairfield.keys.source import Source
from fairfield.reading import systems
from fairfield.reading.boundary import Outline
from fairfield.reading.coordinates import frame_around, frame_at
from fairfield.shared.arrays import Mask
from fairfield.shared.domains.shapes import Shape
from fairfield.shared.errors import InputError
from fairfield.shared.georeference import Georeference
from fairfield.shared.placed import Placed
from fairfield.shared.record import Record

# Data this near the boundary, as a share of the area's side, are taken to be on it.
_NEAR = 0.02
# A sheet's outline is rounded by less than this share of that side.
_ROUNDING = 1e-4


def with_checked_crs(outline: Outline, source: AreaKeys, record: Record) -> Outline:
    """Return the outline, without its coordinate system if that cannot be right."""
    where, _ = (
        frame_at(outline.crs, *_middle(outline), source, outline.name, record)
        if outline.crs
        else (Georeference(), "")
    )
    return outline._replace(crs=where.crs)


def frame_of(outline: Outline, source: AreaKeys, record: Record) -> tuple[Georeference, str]:
    """Return the frame of true lengths, and their unit, for a boundary with no data."""
    crs = systems.of_boundary(source, outline.crs)
    ends = np.array(outline.shape.bounds[::2])
    return frame_around(crs, _middle(outline), ends, source, outline.name, record)


def _middle(outline: Outline) -> tuple[float, float]:
    return outline.shape.centroid.coords[0]


def shares_its_system(placed: Placed, outline: Outline) -> bool:
    """Return whether data with no coordinate system lie on a boundary that has one."""
    if placed.georeference.crs or not outline.crs:
        return False
    x, y = placed.georeference.to_data(placed.units.x.median(), placed.units.y.median())
    return bool(shapely.intersects_xy(outline.shape.envelope, x, y))


def laid_in(outline: Outline, where: Georeference) -> Shape:
    """Transform the boundary to the observations' x and y."""
    crs = outline.crs if where.crs else ""
    shape = shapely.transform(
        outline.shape, lambda xy: np.column_stack(where.from_data(xy[:, 0], xy[:, 1], crs))
    )
    if not np.isfinite(shape.bounds).all():
        raise InputError(f"{outline.name} is not in the data's coordinates. Give both in the same.")
    return shape


def within(placed: Placed, outline: Outline, source: Source, record: Record) -> Placed:
    """Refuse data far outside the boundary, unless `outside` says what to do with them."""
    shape = laid_in(outline, placed.georeference)
    shapely.prepare(shape)
    out = ~shapely.intersects_xy(shape, placed.units.x.to_numpy(), placed.units.y.to_numpy())
    # A sheet rounds its outline, on which some of its samples may lie.
    if slack := outline.error or _ROUNDING * np.sqrt(shape.area) * ("role" in placed.units):
        places = shapely.points(placed.units[["x", "y"]].to_numpy()[out])
        out[out] = ~shapely.dwithin(shape, places, slack)
    if not out.any():
        return placed
    found, distance = _described(out, placed, shape, outline.name)
    if out.all() and source.outside != "keep":
        mend = "Check that both are in the same coordinates, with x first"
        if outline.crs and not placed.georeference.crs:
            mend = "The boundary has a coordinate system and the data have none: give their `crs`"
        raise InputError(
            f"{found} {mend}. To plan for this area from data taken elsewhere, add `outside: keep`."
        )
    choice = source.outside or ("drop" if source.layout == "yield_map" else None)
    if choice is None and distance > _NEAR * np.sqrt(shape.area):
        raise InputError(f"{found} Correct that, or add `outside: keep` or `outside: drop`.")
    record.warn(f"{found} They are {'left out' if choice == 'drop' else 'kept'}.")
    if choice != "drop":
        return placed
    if placed.lines is not None:
        record.left_out(placed.lines[out].sort_values(), "outside the boundary")
    return placed.keeping(~out)


def _described(out: Mask, placed: Placed, shape: Shape, name: str) -> tuple[str, float]:
    some = np.flatnonzero(out)[:: 1 + out.sum() // 2000]
    places = placed.units[["x", "y"]].to_numpy()[some]
    distances = shapely.distance(shape, shapely.points(places))
    x, y = placed.georeference.to_data(*places[distances.argmax()])
    line = "" if placed.lines is None else f"line {placed.lines[some[distances.argmax()]]}, "
    found = (
        f"{out.sum():,} of the {len(out):,} observations lie outside {name}, the farthest "
        f"({line}at {x:.10g}, {y:.10g}) by {distances.max():.3g}."
    )
    return found, distances.max()

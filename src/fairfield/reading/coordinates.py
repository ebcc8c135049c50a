"""From coordinates in any system to lengths that are true on the ground."""

import math
import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from fairfield.keys.area import AreaKeys
from fairfield.keys.source import Source
from fairfield.keys.table import TableKeys
from fairfield.reading import systems
from fairfield.shared.arrays import Floats, Mask
from fairfield.shared.domains.shapes import Shape
from fairfield.shared.errors import InputError
from fairfield.shared.georeference import WGS84, Georeference, plane_about, transformed
from fairfield.shared.lengths import metres_in
from fairfield.shared.longitudes import least_longitude, unbroken
from fairfield.shared.record import Record

LONGITUDE = r"(?i)(.*[\W_])?(lon|long|lng|longitude)([\W_].*)?"
LATITUDE = r"(?i)(.*[\W_])?(lat|latitude)([\W_].*)?"
# From the middle of the data, in metres. Within the first, a flat map is true to 0.1%.
_NEARLY_FLAT, _FARTHEST = 500_000, 10_000_000
_EARTH_RADIUS = 6_371_000
# A longer side of a polygon, in degrees, is visibly curved on a flat map.
_LONGEST_SIDE = 0.5
_IF_NMEA = "If they are degrees and minutes (NMEA), add N, S, E or W to each, as in 4812.0368N."
_TRUE_ENOUGH = 0.01
_DEGREES_BEYOND_ITS_AREA = 15


class GroundScale(NamedTuple):
    """A coordinate system at one place: its ``middle`` in degrees, and how long its units are.

    ``along_x`` and ``along_y`` are in ``length_unit``, which is ``metres`` long. ``true`` says
    that the system's own unit is right on the ground to 1%.
    """

    middle: tuple[float, float]
    along_x: float
    along_y: float
    true: bool
    length_unit: str
    metres: float


def ground_scale_at(
    crs: str, x: float, y: float, length_unit: str, name: str, record: Record
) -> GroundScale | None:
    """Measure a coordinate system's scale at a place. Warn and return None if it cannot apply."""
    from pyproj import CRS, Geod

    system = CRS(crs)
    if not (system.is_geographic or system.is_projected):
        return None
    own = 1.0 if system.is_geographic else system.axis_info[0].unit_conversion_factor
    step = 1e-5 if system.is_geographic else 1 / own
    longitude, latitude = transformed([x, x + step, x], [y, y, y + step], crs, WGS84)
    if not _plausible(system.area_of_use, longitude[0], latitude[0]):
        record.warn(
            f"{name} is declared to be in {system.name}, which cannot be right for a place at "
            f"{x:.8g}, {y:.8g}. Its coordinates are taken as plain lengths. `crs` gives the right "
            "one."
        )
        return None
    start = np.full(2, longitude[0]), np.full(2, latitude[0])
    on_ground = Geod(ellps="WGS84").inv(*start, longitude[1:], latitude[1:])[2] / step
    true = not system.is_geographic and bool(np.abs(on_ground / own - 1).max() <= _TRUE_ENOUGH)
    length_unit = length_unit or ("ft" if abs(own / 0.3048 - 1) < 1e-4 else "m")
    if (metres := metres_in(length_unit)) is None:
        raise InputError(
            f"the coordinates of {name} cannot be converted to `length_unit: {length_unit}`. Give "
            "m, ft, km, cm, mm, yd or in, or remove the key."
        )
    if not (true or system.is_geographic):
        record.detected(
            f"{system.name} is {on_ground.max() / own:.3g} times its nominal scale on the ground "
            "here, and lengths are corrected for that."
        )
    nominal = 1.0 if abs(own / metres - 1) < 1e-4 else own / metres
    along_x, along_y = (nominal, nominal) if true else (on_ground / metres).tolist()
    return GroundScale(
        (float(longitude[0]), float(latitude[0])), along_x, along_y, true, length_unit, metres
    )


def _plausible(area: object, longitude: float, latitude: float) -> bool:
    if not (abs(latitude) < 89.9 and abs(longitude) <= 360):
        return False
    west, south, east, north = getattr(area, "bounds", (-180, -90, 180, 90))
    slack = _DEGREES_BEYOND_ITS_AREA
    along = (longitude - west + slack) % 360 <= ((east - west) % 360 or 360) + 2 * slack
    return bool(along and south - slack <= latitude <= north + slack)


def is_geographic(crs: str) -> bool:
    if not crs:
        return False
    from pyproj import CRS

    return bool(CRS(crs).is_geographic)


def unbroken_shapes(shapes: Shape, crs: str) -> Shape:
    """Return a shape in degrees, or an array of them, without a jump at the 180th meridian."""
    if not is_geographic(crs):
        return shapes
    return shapely.transform(shapes, lambda xy: np.column_stack([unbroken(xy[:, 0]), xy[:, 1]]))


def with_short_sides(shape: Shape, crs: str) -> Shape:
    """Add corners to the long sides of a shape in degrees, so that they follow the parallels."""
    in_degrees = is_geographic(crs) and np.abs(shape.bounds).max() <= 540
    return shapely.segmentize(shape, _LONGEST_SIDE) if in_degrees else shape


def frame_around(
    crs: str, middle: tuple[float, float], x: Floats, source: AreaKeys, name: str, record: Record
) -> tuple[Georeference, str]:
    """Return the frame about the ``middle``, which writes any longitudes in the range of ``x``."""
    where, length_unit = frame_at(crs, *middle, source, name, record)
    if is_geographic(where.crs):
        where = replace(where, least_longitude=least_longitude(x))
    return where, length_unit


def frame_at(
    crs: str, x: float, y: float, source: AreaKeys, name: str, record: Record
) -> tuple[Georeference, str]:
    """Return the frame of true lengths about a place, and the unit of those lengths."""
    wanted = systems.length_unit(source, source.length_unit)
    ground = ground_scale_at(crs, x, y, wanted, name, record) if crs else None
    if ground is None:
        return Georeference(), ""
    if ground.true:
        plane, scale = crs, 1 / ground.along_x
    else:
        plane, scale = plane_about(*ground.middle), ground.metres
        record.detected(
            "Places are projected to true lengths from {:.5f}, {:.5f}.".format(*ground.middle)
        )
    return Georeference(scale_x=scale, scale_y=scale, plane=plane, crs=crs), ground.length_unit


def in_lengths(
    places: pd.DataFrame, own_crs: str, source: Source, name: str, record: Record
) -> tuple[pd.DataFrame, Georeference, str]:
    """Convert places to true lengths, and warn of degrees that nothing declares.

    ``own_crs`` is the system that the file names.
    """
    crs = systems.of_points(source, own_crs)
    known = places.dropna(subset=["x", "y"]) if "x" in places else places[:0]
    if known.empty or (source.coordinates == "lengths" and not crs):
        return places, Georeference(), ""
    if not crs and look_like_degrees(known, source.columns.x or "", source.columns.y or ""):
        record.warn(
            "The coordinates look like longitude and latitude, in which distances mean little. "
            "If they are, add `coordinates: degrees`; if not, `coordinates: lengths`."
        )
    if not crs and re.fullmatch(LATITUDE, source.columns.y or "") and _may_be_nmea(known):
        record.warn(f"The coordinates are taken as plain lengths. {_IF_NMEA}")
    if crs and crs != WGS84:
        _refuse_degrees_as_lengths(known, crs, source, name)
    if crs == WGS84 and crs != own_crs:
        _refuse_other_than_degrees(known, name)
    east = unbroken(known.x) if is_geographic(crs) else known.x
    middle_x, middle_y = (float(np.quantile(own, 0.5, method="lower")) for own in (east, known.y))
    where, length_unit = frame_around(
        crs, (middle_x, middle_y), known.x.to_numpy(), source, name, record
    )
    x, y = where.from_data(known.x, known.y)
    metres = np.nan_to_num(np.hypot(x, y) * where.scale_x, nan=np.inf, posinf=np.inf)
    if where.plane != where.crs and (far := metres >= _NEARLY_FLAT).any():
        if source.layout == "yield_map":
            x[far] = y[far] = 2 * _NEARLY_FLAT
        else:
            _check_far_places(metres, known.index, source, name, record)
    return (
        places.assign(x=pd.Series(x, known.index), y=pd.Series(y, known.index)),
        where,
        length_unit,
    )


def _check_far_places(
    metres: Floats, lines: pd.Index, source: Source, name: str, record: Record
) -> None:
    """Refuse places that lie apart or beyond one flat map, or else warn of the distortion."""
    if source.strays != "keep" and (apart := _far_beyond_the_rest(metres)).any():
        more = f" (and {apart.sum() - 1:,} more)" if apart.sum() > 1 else ""
        keep = " If it is right, add `strays: keep`." if source.layout == "points" else ""
        raise InputError(
            f"{name}, line {lines[apart][0]}{more} lies over 500 km from the middle of the data, "
            f"and far beyond the other places. Correct or delete it.{keep}"
        )
    if metres.max() > _FARTHEST:
        raise InputError(
            f"{name} has places over {_FARTHEST // 1000:,} km from the middle of the data, the "
            f"limit for one flat map, as on line {lines[metres.argmax()]}. Analyse each region "
            "apart, with `where` or `split_by`."
        )
    # The azimuthal equidistant projection stretches by c / sin c, at an angle c from its middle.
    arc = metres.max() / _EARTH_RADIUS
    record.warn(
        f"The places lie up to {metres.max() / 1000:,.0f} km from their middle. On one flat map, "
        f"distances and areas that far out are up to {arc / math.sin(arc) - 1:.1%} too large, and "
        "half as far out by about a quarter of that. To lessen it, analyse each region apart."
    )


def _far_beyond_the_rest(metres: Floats) -> Mask:
    """Mark the far places that are over twice as far out as the next, in the outer half."""
    ordered = np.sort(metres)[(len(metres) - 1) // 2 :]
    jumps = (ordered[1:] > 2 * ordered[:-1]) & (ordered[1:] >= _NEARLY_FLAT)
    return metres >= ordered[1:][jumps].min(initial=np.inf)


def _refuse_other_than_degrees(places: pd.DataFrame, name: str) -> None:
    if (beyond := (places.x.abs() > 360) | (places.y.abs() > 90)).any():
        raise InputError(
            f"{name}, line {beyond.idxmax()}: {places.x[beyond].iloc[0]:g}, "
            f"{places.y[beyond].iloc[0]:g} is not a longitude and latitude. In degrees, x is "
            "the longitude and y the latitude." + (f" {_IF_NMEA}" if _may_be_nmea(places) else "")
        )


def _may_be_nmea(places: pd.DataFrame) -> bool:
    sizes = places[["x", "y"]].abs()
    return bool(
        (sizes % 100 < 60).all(axis=None)
        and sizes.x.max() <= 18_000
        and sizes.y.between(100, 9000).all()
    )


def _refuse_degrees_as_lengths(
    places: pd.DataFrame, crs: str, source: TableKeys, name: str
) -> None:
    from pyproj import CRS

    headers = source.columns.x or "", source.columns.y or ""
    if look_like_degrees(places, *headers) and (system := CRS(crs)).is_projected:
        raise InputError(
            f"the coordinates of {name} are longitudes and latitudes, but are declared to be in "
            f"{system.name}, where they would nearly coincide. Give `crs: EPSG:4326`."
        )


def look_like_degrees(places: pd.DataFrame, x_header: str, y_header: str) -> bool:
    """Recognize degrees by their headers, or as small numbers that vary only in their decimals."""
    x, y = places.x.dropna(), places.y.dropna()
    if x.empty or y.empty or x.abs().max() > 360 or y.abs().max() > 180:
        return False
    named = re.fullmatch(LONGITUDE, x_header) or re.fullmatch(LATITUDE, y_header)
    huddled = max(np.ptp(unbroken(x)), np.ptp(y)) < 0.5 and max(x.abs().min(), y.abs().min()) > 2
    return bool(named or huddled)

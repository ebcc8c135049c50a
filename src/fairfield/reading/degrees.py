"""Longitude and latitude: projecting them when declared, and noticing them when not."""

import re

import numpy as np
import pandas as pd

from fairfield.errors import InputError
from fairfield.georeference import WGS84, Georeference, plane_about
from fairfield.reading.record import Record
from fairfield.reading.source import Source

LONGITUDE = r"(?i)(.*[\W_])?(lon|long|lng|longitude)([\W_].*)?"
LATITUDE = r"(?i)(.*[\W_])?(lat|latitude)([\W_].*)?"
_WIDEST_METRES = 1_000_000
Located = tuple[pd.DataFrame, Georeference]


def _projected(places: pd.DataFrame, name: str, record: Record) -> Located:
    """x and y in metres east and north of the middle of the data, on WGS 84."""
    known = places.dropna(subset=["x", "y"])
    if (beyond := (known.x.abs() > 360) | (known.y.abs() > 90)).any():
        raise InputError(
            f"{name}, line {beyond.idxmax()}: {known.x[beyond].iloc[0]:g}, "
            f"{known.y[beyond].iloc[0]:g} is no longitude and latitude. With "
            "`coordinates: degrees`, x is the longitude and y the latitude."
        )
    if known.empty:
        return places, Georeference()
    middle = [float(np.quantile(known[key], 0.5, method="lower")) for key in "xy"]
    where = Georeference(plane=plane_about(*middle), crs=WGS84)
    x, y = where.from_data(known.x, known.y)
    if (far := ~(np.hypot(x, y) < _WIDEST_METRES / 2)).any():
        raise InputError(
            f"{name}, line {known.index[far][0]} lies over 500 km from the middle of the data, too "
            "far for one flat map. Correct or delete it, or project the data yourself."
        )
    record.detected(f"Degrees are projected to metres from {middle[0]:.5f}, {middle[1]:.5f}.")
    return places.assign(x=pd.Series(x, known.index), y=pd.Series(y, known.index)), where


def in_lengths(places: pd.DataFrame, source: Source, name: str, record: Record) -> Located:
    """Declared degrees are projected, and undeclared ones warned of."""
    if source.coordinates == "degrees":
        return _projected(places, name, record)
    x, y = source.columns.x, source.columns.y
    if x and y and not source.coordinates and look_like_degrees(places, x, y):
        record.warn(
            "The coordinates look like longitude and latitude, in which distances mean little. "
            "If they are, add `coordinates: degrees`; if not, `coordinates: lengths`."
        )
    return places, Georeference()


def metres_a_degree(latitude: float) -> tuple[float, float]:
    """Of longitude, and of latitude."""
    from pyproj import Geod

    if abs(latitude) > 89.9:
        raise InputError(f"{latitude:g} is no latitude for a field. Remove `coordinates: degrees`.")
    earth, step = Geod(ellps="WGS84"), 1e-4
    along = earth.inv(0, latitude, step, latitude)[2]
    return along / step, earth.inv(0, latitude - step / 2, 0, latitude + step / 2)[2] / step


def look_like_degrees(places: pd.DataFrame, x_header: str, y_header: str) -> bool:
    """By their headers, or by being small numbers that vary only in their decimals."""
    x, y = places.x.dropna(), places.y.dropna()
    if x.empty or y.empty or x.abs().max() > 360 or y.abs().max() > 180:
        return False
    named = re.fullmatch(LONGITUDE, x_header) or re.fullmatch(LATITUDE, y_header)
    huddled = max(np.ptp(x), np.ptp(y)) < 0.5 and max(x.abs().min(), y.abs().min()) > 2
    return bool(named or huddled)

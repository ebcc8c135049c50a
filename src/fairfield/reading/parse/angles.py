"""Longitude and latitude in degrees, minutes and seconds, or as a GPS receiver logs them."""

import re

import pandas as pd

from fairfield.shared.errors import InputError

_NUMBER = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([NSEW])?\s*([-+−])?{_NUMBER}(?:(?:\s*[°º˚:d]\s*|\s+)(?:{_NUMBER}"
    rf"(?:(?:\s*['′’:m]\s*|\s+)(?:{_NUMBER}\s*(?:[\"″”]|''|′′|’’)?)?)?)?)?\s*([NSEW])?",
    re.IGNORECASE,
)
_MARKED = r"[°º˚]|^[NSEWnsew]\s*\d|\d\W*[NSEWnsew]$|^[-+]?\d{1,3}[ :]\d\d?(?:[ :.,]|$)"
# NMEA 0183 joins degrees and minutes: ddmm.mmmm for a latitude, and dddmm.mmmm for a longitude.
_JOINED = r"(?i)([NSEW])?\s*(\d{0,3}?)(\d{1,2}[.,]\d{2,})[\s,]*([NSEW])?"
_SURELY_JOINED = r"(?i)[NSEW]\s*\d{4,5}[.,]\d{2,}|\d{4,5}[.,]\d{2,}[\s,]*[NSEW]"
_HEMISPHERES = {"x": "EW", "y": "NS"}


def are_angles(cells: pd.Series) -> bool:
    some = cells[cells != ""].head(200)
    return bool(len(some) and some.str.contains(_MARKED).mean() > 0.5)


def has_nmea_angles(text: pd.DataFrame) -> bool:
    """Say whether a table has angles as ddmm.mmmmN. One column may have lost its leading zeros."""
    columns = (cells[cells != ""] for _, cells in text.head(200).items())
    return any(own.str.fullmatch(_SURELY_JOINED).sum() > len(own) / 2 for own in columns)


def in_degrees(cells: pd.Series, axis: str, what: str, name: str, nmea: bool = False) -> pd.Series:
    """Convert angles in degrees, minutes and seconds to decimal degrees.

    >>> in_degrees(pd.Series(["4°30'36\\"W", "E 4 30.6"]), "x", "", "").tolist()
    [-4.51, 4.51]
    >>> in_degrees(pd.Series(["00430.60W", "430.60E"]), "x", "", "", nmea=True).tolist()
    [-4.51, 4.51]
    """
    found = {}
    for line, text in cells[cells != ""].drop_duplicates().items():
        try:
            found[text] = _degrees(_separated(text) if nmea else text, axis)
        except ValueError as error:
            raise InputError(f"{name}, line {line}: '{text[:40]}' in {what} {error}") from None
    return cells.map(found).astype(float)


def _separated(text: str) -> str:
    if not (parts := re.fullmatch(_JOINED, text)):
        raise ValueError("is not written as the other angles are, as in 4812.0368N. Correct it.")
    return f"{parts[1] or ''}{parts[2] or 0} {parts[3]}{parts[4] or ''}"


def _degrees(text: str, axis: str) -> float:
    if not (parts := _ANGLE.fullmatch(text)) or (parts[1] and parts[6]):
        raise ValueError("is not an angle. Write it as 51°01'51.6\"N, with N, S, E or W.")
    degrees, minutes, seconds = (float((n or "0").replace(",", ".")) for n in parts.groups()[2:5])
    side = (parts[1] or parts[6] or "").upper()
    if side not in _HEMISPHERES[axis]:
        raise ValueError(
            f"is not {' or '.join(_HEMISPHERES[axis])}. x is the longitude, and y the latitude."
        )
    if max(minutes, seconds) >= 60 or degrees > (360 if axis == "x" else 90):
        raise ValueError("has too many degrees, minutes or seconds. Correct it.")
    negative = side in ("S", "W") or parts[2] in ("-", "−")
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if negative else 1)

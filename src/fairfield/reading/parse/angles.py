"""Longitude and latitude in degrees, minutes and seconds."""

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
_HEMISPHERES = {"x": "EW", "y": "NS"}


def are_angles(cells: pd.Series) -> bool:
    some = cells[cells != ""].head(200)
    return bool(len(some) and some.str.contains(_MARKED).mean() > 0.5)


def in_degrees(cells: pd.Series, axis: str, what: str, name: str) -> pd.Series:
    """Convert angles in degrees, minutes and seconds to decimal degrees.

    >>> in_degrees(pd.Series(["4°30'36\\"W", "E 4 30.6"]), "x", "", "").tolist()
    [-4.51, 4.51]
    """
    found = {}
    for line, text in cells[cells != ""].drop_duplicates().items():
        try:
            found[text] = _degrees(text, axis)
        except ValueError as error:
            raise InputError(f"{name}, line {line}: '{text[:40]}' in {what} {error}") from None
    return cells.map(found).astype(float)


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

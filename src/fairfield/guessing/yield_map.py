"""Telling a combine's records from other points, and which of their columns is which."""

import re

import numpy as np
import pandas as pd

from fairfield.reading.detect.sheet import folded
from fairfield.reading.parse.numbers import rough_numbers
from fairfield.reading.strays import strays_among
from fairfield.reading.yield_maps.passes import find_passes, in_driving_order

_FEWEST_RECORDS = 500
YIELD_WORDS = "(yld|yield|ertrag|rendement|rendimi?ento|rinde)"
# For each key, the likeliest header first. A monitor's dry yield is better than its wet one.
_HEADERS = {
    "value": (
        rf"(?!.*(flow|flw))(.*{YIELD_WORDS}.*(dry?|_d)\b.*|.*dry.*{YIELD_WORDS}.*)",
        rf"(?!.*(flow|flw)).*{YIELD_WORDS}.*",
    ),
    "flow": (r".*(flow|flw).*", r"(wet.?)?mass.*"),
    "duration": (r"(duration|seconds|secs?|interval|cycles?)([\W_].*)?",),
    "distance": (r"dist(ance)?([\W_].*)?",),
    "speed": (r".*(speed|velocity).*",),
    "swath": (r".*(swath|swth|width|wdth).*",),
    "moisture": (r"moist(ure)?([\W_].*)?",),
}


def as_yield_map(headers: list[str], where: pd.DataFrame, degrees: bool) -> dict[str, str]:
    """Its `columns` besides x and y; none if these records have no yield, or lie on no passes."""
    columns: dict[str, str] = {}
    for key, patterns in _HEADERS.items():
        matches = (h for pattern in patterns for h in headers if re.fullmatch(pattern, folded(h)))
        if header := next((h for h in matches if h not in columns.values()), None):
            columns[key] = header
    if "value" in columns:
        columns = {
            key: header for key, header in columns.items() if key not in ("flow", "moisture")
        }
    elif "flow" not in columns or not columns.keys() & {"distance", "speed"}:
        return {}
    places = where.apply(rough_numbers).dropna().to_numpy()
    if len(places) < _FEWEST_RECORDS:
        return {}
    places = places[~strays_among(places)]
    scale = [np.cos(np.radians(np.median(places[:, 1]))) if degrees else 1, 1]
    places = (places - np.median(places, axis=0)) * scale
    return (
        columns
        if len(columns) > 1 or find_passes(places, in_driving_order(places), None, None)
        else {}
    )

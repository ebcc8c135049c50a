"""The matching of headers to patterns, and the usual names of the columns that hold a place."""

import re
from collections.abc import Iterable, Mapping, Sequence

from fairfield.reading.coordinates import LATITUDE, LONGITUDE
from fairfield.shared.labels import folded

_UNIT = r"(\W.*|_(m|ft|id|utm)|_?(no|nr|num|number|coord|loc))?"
_BETWEEN_WORDS = r"(?<=[a-z])(?=[A-Z])"
_ROWS = rf"(field|plot)?[\W_]?(rows?|linha|fila|ligne|zeile|reihe|rij|riga){_UNIT}"
_COLUMNS = (
    rf"(field|plot)?[\W_]?(cols?|columns?|coluna|columna|colonne|colonna|spalte|kolom){_UNIT}"
)
_LANES, _RANGES = rf"(beds?|pass|run|lane|beet){_UNIT}", rf"(ranges?|tier|bay){_UNIT}"
ROWS_AND_COLUMNS = (
    {"row": _ROWS, "col": _COLUMNS},
    {"row": _ROWS, "col": f"{_RANGES}|{_LANES}"},
    {"row": _RANGES, "col": f"{_COLUMNS}|{_LANES}"},
    {"row": _LANES, "col": _COLUMNS},
    # It comes last, since a line is more often a breeder's.
    {"row": rf"(field|plot)?[\W_]?line{_UNIT}", "col": f"{_COLUMNS}|{_RANGES}|{_LANES}"},
)
ROW_OR_COLUMN = "|".join([_ROWS, _COLUMNS, _RANGES, _LANES])
COORDINATES = (
    {
        "x": rf"(g?x|s1|east|easting|utm.?[xe]|point_x){_UNIT}",
        "y": rf"(g?y|s2|north|northing|utm.?[yn]|point_y){_UNIT}",
    },
    {"x": LONGITUDE, "y": LATITUDE},
    {"x": "px", "y": "py"},
)


def matching(headers: Iterable[str], *patterns: str) -> list[str]:
    """List the headers that match any of the patterns, in the order of the patterns.

    A header in camel case also matches as its words, joined by underscores.

    >>> matching(["plotWidth", "Row", "plotNumber"], "plot_number", "row")
    ['plotNumber', 'Row']
    """
    forms = {h: {folded(h), folded(re.sub(_BETWEEN_WORDS, "_", h))} for h in headers}
    found = (h for own in patterns for h in forms if any(re.fullmatch(own, f) for f in forms[h]))
    return list(dict.fromkeys(found))


def position_headers(
    headers: Sequence[str], kinds: Sequence[Mapping[str, str]] = (*ROWS_AND_COLUMNS, *COORDINATES)
) -> dict[str, str] | None:
    headers = [header for header in headers if headers.count(header) < 3]
    for patterns in kinds:
        found = {key: matching(headers, pattern) for key, pattern in patterns.items()}
        if all(0 < len(matches) < 3 for matches in found.values()):
            return {key: matches[0] for key, matches in found.items()}
    return None

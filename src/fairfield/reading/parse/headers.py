"""The usual names of the columns that hold a place."""

import re
from collections.abc import Mapping, Sequence

from fairfield.reading.coordinates import LATITUDE, LONGITUDE
from fairfield.reading.detect.sheet import folded

_UNIT = r"(\W.*|_(m|ft|no|nr|id|num|coord|utm))?"
ROWS_AND_COLUMNS = {
    "row": rf"(rows?|line|linha|fila|ligne|zeile|reihe|rij|riga){_UNIT}",
    "col": rf"(cols?|columns?|range|bed|coluna|columna|colonne|colonna|spalte|kolom){_UNIT}",
}
COORDINATES = (
    {
        "x": rf"(x|s1|east|easting|utm.?[xe]){_UNIT}",
        "y": rf"(y|s2|north|northing|utm.?[yn]){_UNIT}",
    },
    {"x": LONGITUDE, "y": LATITUDE},
)


def position_headers(
    headers: Sequence[str], kinds: Sequence[Mapping[str, str]] = (ROWS_AND_COLUMNS, *COORDINATES)
) -> dict[str, str] | None:
    for patterns in kinds:
        found = {k: [h for h in headers if re.fullmatch(p, folded(h))] for k, p in patterns.items()}
        if all(0 < len(matches) < 3 for matches in found.values()):
            return {key: matches[0] for key, matches in found.items()}
    return None

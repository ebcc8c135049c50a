"""The columns that hold a place, by their usual names."""

from collections.abc import Mapping, Sequence

from fairfield.reading.coordinates import LATITUDE, LONGITUDE
from fairfield.shared.usual_headers import AXIS_UNIT, ROWS_AND_COLUMNS, matching

COORDINATES = (
    {
        "x": rf"(g?x|s1|east|easting|utm.?[xe]|point_x){AXIS_UNIT}",
        "y": rf"(g?y|s2|north|northing|utm.?[yn]|point_y){AXIS_UNIT}",
    },
    {"x": LONGITUDE, "y": LATITUDE},
    {"x": "px", "y": "py"},
)


def position_headers(
    headers: Sequence[str], kinds: Sequence[Mapping[str, str]] = (*ROWS_AND_COLUMNS, *COORDINATES)
) -> dict[str, str] | None:
    headers = [header for header in headers if headers.count(header) < 3]
    for patterns in kinds:
        found = {key: matching(headers, pattern) for key, pattern in patterns.items()}
        if all(0 < len(matches) < 3 for matches in found.values()):
            return {key: matches[0] for key, matches in found.items()}
    return None

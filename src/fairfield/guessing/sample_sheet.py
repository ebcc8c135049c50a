"""A sample sheet that fairfield wrote, after the user has filled in its values."""

import shapely

from fairfield.guessing.guess import Chosen, Guess, Look
from fairfield.shared.domains.shapes import rings_of
from fairfield.shared.errors import InputError

_MARKS = {"sample_id", "x", "y", "role", "outline"}
_OWN = _MARKS | {"composite", "cluster", "offset_x", "offset_y", "longitude", "latitude"}
_OWN |= {"width", "height", "length_unit", "crs"}


def is_a_sample_sheet(look: Look) -> bool:
    return set(look.headers) >= _MARKS


def as_samples(look: Look, chosen: Chosen) -> Guess:
    values = [header for header in look.numeric if header not in _OWN]
    if not (values or chosen.columns.get("value")):
        raise InputError(
            f"{look.table.sheet.name} is a list of places with no results yet. Write each in the "
            "column `value`, with 0 for an empty plot."
        )
    found = Guess({"layout": "points", "columns": {"x": "x", "y": "y"}})
    found.take("value", values, chosen)
    found.keys |= {key: _fact(look, key) for key in ("crs", "length_unit")}
    sides = [look.numbers(key).max() if key in look.headers else 0 for key in ("width", "height")]
    if sides[0] > 0:
        found.keys["unit"] = dict(zip("xy", sides, strict=True))
    if outline := shapely.from_wkt(_fact(look, "outline") or None, on_invalid="ignore"):
        found.keys["boundary"] = [ring.tolist() for ring in rings_of(outline)]
    if not (look.cells("role") == "pilot").any():
        found.keys["survey"] = {"top_up": True}
        found.notes["survey"] = "say whether these samples meet the margin, and if not add more"
    return found


def _fact(look: Look, header: str) -> str:
    """Return the one value in a column, on whichever line sorting has put it."""
    cells = look.cells(header) if header in look.headers else []
    return next((cell for cell in cells if cell), "")

"""The check that a guessed config follows every flag of `init`."""

from typing import Any

from fairfield.guessing.guess import Chosen, Guess
from fairfield.shared.errors import InputError
from fairfield.shared.labels import as_list, folded

_NEEDED_FOR = {
    "grid": "rows and columns, or coordinates",
    "matrix": "a table of values alone",
    "areas": "a GIS file of polygons",
    "raster": "a GeoTIFF or ESRI ASCII file",
}


def check_flags_are_followed(found: Guess, chosen: Chosen, name: str) -> None:
    """Raise an InputError for the first flag that the config would leave out."""
    layout, purpose = found.keys["layout"], found.keys.get("purpose")
    taken = f"{name} is taken for the layout {layout}" + (f", for {purpose}" if purpose else "")
    if chosen.layout not in (None, layout):
        needed = _NEEDED_FOR.get(chosen.layout or "", "a table with coordinates (`--x`, `--y`)")
        raise InputError(
            f"`--layout {chosen.layout}` cannot be followed: it needs {needed}, and {taken}. "
            "Remove the flag, or check the file and the other flags."
        )
    if found.compares and "columns" not in found.keys:
        raise InputError(
            f"`--purpose {purpose}` needs a table with a line for each plot and a column of "
            f"treatments, and {name} is a {layout}. Give such a table, or choose another purpose."
        )
    pairs = {role: (own, found.keys.get("columns", {})) for role, own in chosen.columns.items()}
    for key in ("split_by", "where", "sheet", "layer", "purpose"):
        pairs[key] = getattr(chosen, key), found.keys
    for key, (asked, written) in pairs.items():
        if not _names(asked) <= _names(written.get(key)):
            raise InputError(
                f"`--{key.replace('_', '-')}` has no use here, since {taken}. Remove the flag, or "
                "choose another `--layout` or `--purpose`."
            )


def _names(given: Any) -> set[str]:
    return set(map(folded, as_list(given)))

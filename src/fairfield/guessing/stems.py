"""Mapped individuals: the area that was searched, their diameters, and which of them count."""

import re
from collections.abc import Sequence

import numpy as np

from fairfield.guessing.guess import Chosen, ColumnProfile, Guess
from fairfield.keys.section import OPEN
from fairfield.shared.arrays import Floats
from fairfield.shared.errors import listed
from fairfield.shared.labels import folded
from fairfield.shared.lengths import METRES_A_DEGREE
from fairfield.shared.usual_headers import matching

DIAMETERS = r"(dbh|bhd|dhp|dap|diam|diameter)\d?([\W_].*)?"
_GIRTHS = r"(gbh|girth)([\W_].*)?"
_BASAL_AREAS = r"basal[\W_]?area([\W_].*)?"
_STATUS = r"(df|tree|stem)?[\W_]?(status|alive|dead|vital(ity)?)"


def is_of_stems(profile: ColumnProfile, header: str) -> bool:
    """Return whether a column measures single stems.

    Plots have a basal area too, but theirs is of several m² to the hectare.
    """
    if matching([header], _BASAL_AREAS):
        return bool(profile.numbers(header).median() < 1)
    return bool(matching([header], DIAMETERS, _GIRTHS))


def as_events(
    found: Guess, profile: ColumnProfile, places: Floats, degrees: bool, chosen: Chosen
) -> None:
    found.suppose(
        "layout", "events", "each line is taken for one individual; for samples, use points"
    )
    found.columns.pop("value", None)
    _with_area(found, places[np.isfinite(places).all(axis=1)], degrees, profile.table.sheet.window)
    found.take("weight", matching(profile.numeric, _BASAL_AREAS), chosen)
    diameters = [] if "weight" in found.columns else matching(profile.numeric, DIAMETERS)
    found.take("diameter", diameters, chosen)
    if diameter := found.columns.get("diameter"):
        doubt = f"that of {diameter}: mm, cm, m or in. To count stems, remove it and `diameter`"
        found.suppose("diameter_unit", diameter_unit(profile, diameter), doubt)
    ask_which_stems(found, profile, chosen)


def ask_which_stems(found: Guess, profile: ColumnProfile, chosen: Chosen) -> None:
    for header in matching(profile.headers, _STATUS):
        counts = profile.cells(header).value_counts()
        if len(counts) > 1 and not chosen.where:
            labels = listed([f"{label} ({count:,})" for label, count in counts.items()])
            found.ask("where", {header: OPEN}, f"the stems to count. Its {header} has {labels}")


def diameter_unit(profile: ColumnProfile, header: str) -> str:
    if named := re.search(r"[\W_](mm|cm|m|in)\b", folded(header)):
        return named[1]
    usual, large = profile.numbers(header).quantile([0.5, 0.99])
    return "m" if large < 3 else "mm" if usual > 60 or large > 200 else "cm"


def _with_area(found: Guess, places: Floats, degrees: bool, window: Sequence[Floats]) -> None:
    low, high = places.min(axis=0), places.max(axis=0)
    scale = np.array([np.cos(np.radians(low[1])), 1]) * METRES_A_DEGREE if degrees else np.ones(2)
    step = _quadrat_side((high - low) * scale, len(places))
    if window:
        found.keys["boundary"] = [ring.tolist() for ring in window]
    elif degrees:
        # The stems lie a little inside the area, which must hold whole quadrats.
        spare = (np.ceil((high - low) * scale / step + 0.01) * step / scale - (high - low)) / 2
        ends = np.array([low - spare, high + spare + 1e-3 * step / scale])
        corners = np.column_stack([ends[[0, 1, 1, 0], 0], ends[[0, 0, 1, 1], 1]])
        found.suppose("boundary", corners.tolist(), "the corners of the area that was searched")
    else:
        low, high = np.floor(low / step) * step, np.ceil(high / step) * step
        origin, extent = (
            dict(zip("xy", each, strict=True)) for each in (low, np.maximum(high - low, step))
        )
        found.suppose("origin", origin, "the lower left corner of the area that was searched")
        found.suppose("extent", extent, "its width and height")
    found.suppose("unit", {"x": step, "y": step}, "the quadrat to count in")


def _quadrat_side(sides: Floats, count: int) -> float:
    """Choose a round side, small beside the area, with about one individual to four quadrats."""
    least = 10.0 ** np.floor(np.log10(max(*sides, 1e-9) / 30))
    return next(
        (k * least for k in (1, 2) if 4 * (k * least) ** 2 >= sides.prod() / count), 5 * least
    )

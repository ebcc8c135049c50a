"""The table of models on a page: every parameter that was fitted or given, and no preset one."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from fairfield.geostatistics.models.formulas import FORMULAS, NUGGET
from fairfield.geostatistics.models.hypothesis import COMBINED, LADDER
from fairfield.shared.words import fixed, number


class ModelLine(NamedTuple):
    """The cells of one structure. The first line of a hypothesis also has its ``row``."""

    row: Any
    structure: str
    nugget: str = ""
    partial_sill: str = ""
    length: str = ""
    ratio: str = ""
    angle: str = ""
    chosen: bool = False

    @property
    def has_given(self) -> bool:
        return any("*" in cell for cell in self[1:-1])


def model_lines(point_models: pd.DataFrame, structures: pd.DataFrame) -> list[ModelLine]:
    """List the hypotheses by rank, after `combined` if that is none of them."""
    rows = {row.hypothesis: row for row in point_models.sort_values("rank").itertuples()}
    combined = rows.pop(COMBINED)
    is_new = combined.fit != rows[combined.basis].fit
    chosen, lines = COMBINED if is_new else combined.basis, []
    for row in [combined, *rows.values()] if is_new else rows.values():
        own = _lines(row, structures[structures.hypothesis == row.hypothesis])
        lines += [line._replace(chosen=row.hypothesis == chosen) for line in own]
    return lines


def _lines(row: Any, structures: pd.DataFrame) -> Iterator[ModelLine]:
    noise, *terms = structures.itertuples()
    nugget = _cell(noise, "partial_sill")
    if row.model == LADDER or not terms:
        name = f"{len(terms)} preset" if terms else "none"
        yield ModelLine(row, name, nugget, number(row.partial_sill))
        return
    for place, term in enumerate(terms):
        formula, directed = FORMULAS.get(term.model), term.ratio != 1
        # The ranges of a structure with no variance are not estimates of anything.
        has_length = bool(term.partial_sill and formula and formula.correlation)
        # Without a sill, the length only sets the scale: the partial sill is γ at that distance.
        slope = f" at {number(term.length)}" if formula and not formula.correlation else ""
        yield ModelLine(
            None if place else row,
            _name(term, row.hypothesis),
            "" if place else nugget,
            _cell(term, "partial_sill") + slope,
            _cell(term, "length") if has_length else "",
            _cell(term, "ratio") if directed and term.partial_sill else "",
            _cell(term, "angle") if directed and term.partial_sill else "",
        )


def _name(term: Any, hypothesis: str) -> str:
    """Name a structure and give its shape. A name that only repeats the hypothesis is left out."""
    if term.model == NUGGET:
        return "columns" if term.along == "x" else "rows"
    name = term.model + (f" along {term.along}" if term.along else "")
    parts = [] if name == hypothesis else [name.replace("_", " ")]
    if shape := FORMULAS[term.model].shape:
        parts.append(f"{shape.name} {_cell(term, 'shape')}")
    return ", ".join(parts)


def _cell(term: Any, key: str) -> str:
    """Format a parameter, with a star if it was not fitted. Older results do not say."""
    value = getattr(term, key)
    given = key not in getattr(term, "estimated", key).split(", ")
    return (f"{fixed(value, 0)}°" if key == "angle" else number(value)) + ("*" if given else "")

"""Lines of a harvest that share a place or a plot, and cannot be its subsamples."""

from collections.abc import Sequence

import pandas as pd

from fairfield.keys.table import TableKeys
from fairfield.reading.lattice import separating_columns, splitting_advice
from fairfield.reading.parse.table import Table
from fairfield.shared.errors import InputError, listed
from fairfield.shared.usual_headers import GROUPS, matching

# This many lines may clash because of typing errors.
_FEW = 6
_BLOCKS = r"(rep(s|l.*)?|bl(o[cq]|k).*|wdh|wiederholung)([\W_].*)?"


def refuse_merged_groups(places: pd.DataFrame, table: Table, source: TableKeys) -> None:
    """Refuse lines of several sites or years at one place. ``places`` has its keys, by line."""
    text, place = table.sheet.text.loc[places.index], codes_of(places)
    own = source.columns.replicate, source.columns.block, source.columns.visit
    taken = {table.column(header, "columns") for header in own if isinstance(header, str)}
    named = [table.headers.index(header) for header in matching(table.headers, GROUPS)]
    # The Field Book app's `location` is where the device stood, as lon;lat.
    named = [k for k in named if k not in taken and not text[k].str.contains(r"\d; ?-?\d").any()]
    differing: list[int] = []
    for column in named:
        within = [place, *(text[k] for k in differing)]
        if (text[column].groupby(within).nunique() > 1).any():
            differing.append(column)
    if differing:
        line = (text[differing[0]].groupby(place).transform("nunique") > 1).idxmax()
        same = place.index[place == place[line]]
        raise InputError(
            f"{table.sheet.name} has {len(same)} values for {_in_words(places, line)} (lines "
            f"{listed(list(same), 5)}). {splitting_advice(table, differing, line)} To analyse "
            f"them together, name '{table.headers[differing[0]]}' in `columns`: as `visit` if the "
            "plots are the same, or else as `site` or `year`."
        )


def refuse_two_treatments(
    lines: pd.DataFrame, keys: Sequence[str], blocking: Sequence[str], table: Table
) -> None:
    """Refuse a place or a plot, as ``keys`` give it within its blocks, with several treatments."""
    plot = codes_of(lines[[*blocking, *keys]])
    mixed = lines.treatment.groupby(plot).transform("nunique") > 1
    if not mixed.any():
        return
    line = mixed.idxmax()
    own = lines.treatment[plot == plot[line]].drop_duplicates()
    mend = "Correct the line that is wrong."
    if mixed.sum() > max(_FEW, 0.05 * len(mixed)):
        mend = "If each replicate or block has its own numbering, name it in `columns`."
        if "plot" in keys:
            mend += " If these are whole plots, give their column as `columns.block`."
        apart = lines[[*blocking, *keys]]
        columns = separating_columns(apart, table)
        if blocks := matching((table.headers[column] for column in columns), _BLOCKS):
            key = "block" if "replicate" in blocking else "replicate"
            mend = (
                f"Each '{blocks[0]}' has its own numbering: add `{key}: {blocks[0]}` to `columns`."
            )
        elif columns:
            mend += f" {splitting_advice(table, columns, line)}"
    treatments = listed([f"'{name}' (line {at})" for at, name in own.items()], 4)
    raise InputError(
        f"{table.sheet.name}: {_in_words(lines[list(keys)], line)} has {len(own)} treatments, "
        f"{treatments}, but a plot can have only one. {mend}"
    )


def codes_of(keys: pd.DataFrame) -> pd.Series:
    """Number the lines so that those with the same keys have the same number."""
    return keys.groupby(list(keys), observed=True, dropna=False, sort=False).ngroup()


def _in_words(keys: pd.DataFrame, line: object) -> str:
    cells = {key: keys[key][line] for key in keys}
    return ", ".join(
        f"{k} {c:.10g}" if isinstance(c, float) else f"{k} {c}" for k, c in cells.items()
    )

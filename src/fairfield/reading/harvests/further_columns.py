"""What a harvest's table holds besides its values and labels: covariates, and all the rest."""

from collections.abc import Iterable

import pandas as pd

from fairfield.keys.table import TableKeys
from fairfield.reading.parse.measurements import measurements
from fairfield.reading.parse.table import Table
from fairfield.reading.parse.traits import trait_column
from fairfield.shared.errors import InputError
from fairfield.shared.labels import COVARIATE, OTHER, folded
from fairfield.shared.record import Record


def covariates(
    table: Table, plots: pd.Series, valued: pd.Series, source: TableKeys, record: Record
) -> dict[str, pd.Series]:
    """Return each covariate by line, as the mean of the line's plot.

    ``plots`` tells which lines are of one plot, and ``valued`` which have a value. A covariate
    may stand on another line of the plot than the value does, as in the app's long export.
    """
    found = {}
    for header in source.columns.covariates or ():
        column = table.column(header, "columns.covariates")
        given = measurements(table, column, source, record, may_be_dates=True).values
        beside_values = given.where(valued).groupby(plots).transform("mean")
        means = beside_values.fillna(given.groupby(plots).transform("mean")).reindex(valued.index)
        if (lacking := valued & means.isna()).any():
            more = f" (and {lacking.sum() - 1:,} more)" if lacking.sum() > 1 else ""
            raise InputError(
                f"{table.sheet.name}, line {lacking.idxmax()}{more} has a value, but its plot has "
                f"no '{header}' (`columns.covariates`). Fill it in, delete the line, or remove "
                "the covariate."
            )
        found[COVARIATE + header] = means
    return found


def other_columns(
    table: Table, used: Iterable[str | None], source: TableKeys
) -> dict[str, pd.Series]:
    """Return the text of each column with a header, but for those ``used`` and the measurements."""
    measured = [*source.value_columns, *(source.columns.covariates or ()), *source.visit_columns]
    own = (source.columns.visit, source.columns.out_of)
    measured += [h for h in own if isinstance(h, str) and folded(h) in map(folded, table.headers)]
    if trait := trait_column(table.headers):
        measured += [trait, "value"]
    taken = {table.column(header, "columns") for header in [*used, *measured] if header}
    for header in source.settled_columns:
        table.column(header, "columns.settled")
    found: dict[str, pd.Series] = {}
    for place, header in enumerate(table.headers):
        if header and place not in taken:
            found.setdefault(OTHER + header, table.sheet.text[place])
    return found

"""The columns that name a plot's treatment, season, replicate and block."""

from dataclasses import replace

import pandas as pd

from fairfield.keys.table import LABELS, TableKeys
from fairfield.reading.parse.slips import warn_of_slips
from fairfield.reading.parse.spellings import plain_names, usual_spellings
from fairfield.reading.parse.table import Table
from fairfield.shared.errors import InputError, listed
from fairfield.shared.labels import FACTOR, in_order
from fairfield.shared.record import Record
from fairfield.shared.usual_headers import APPLIED_TERM, matching


def label_columns(
    table: Table, source: TableKeys, needed: pd.Series, record: Record
) -> dict[str, pd.Series]:
    """Read the label columns. Several factors get a column each, and combine as the treatment."""
    found = {}
    for key in (*LABELS[1:], "stratum"):
        if header := getattr(source.columns, key):
            found[key] = labels_in(table, header, f"columns.{key}", needed, record)
    blocks = found.get("replicate", found.get("block"))
    if blocks is not None and "season" in found:
        blocks = found["season"].astype("str") + ", " + blocks.astype("str")
    table = _with_untreated_plots(table, source.factors, record)
    factors = {
        header: labels_in(table, header, "columns.treatment", needed, record, blocks)
        for header in source.factors
    }
    if not factors:
        return found
    first, *others = factors.values()
    treatment = first.astype("str").str.cat(others, " × ") if others else first
    named = {FACTOR + header: levels for header, levels in factors.items() if others}
    return {"treatment": treatment} | found | named


def _with_untreated_plots(table: Table, factors: list[str], record: Record) -> Table:
    """Name the plots that a treatment of BreedBase was not applied to, which it leaves empty."""
    for header in matching(factors, APPLIED_TERM):
        cells = table.sheet.text[column := table.column(header, "columns.treatment")]
        if (cells == "").any():
            record.warn(f"The plots with no '{header}' are taken to have had none, as level 0.")
            text = table.sheet.text.copy()
            text[column] = cells.replace("", "0")
            table = replace(table, sheet=replace(table.sheet, text=text))
    return table


def filled_cells(table: Table, header: str, key: str, needed: pd.Series) -> pd.Series:
    """Return the cells of a column that are not blank. Each line that is ``needed`` has one."""
    cells = table.sheet.text[table.column(header, key)]
    blank = cells.isin(["", "NA", "#N/A"])
    if (blank & needed).any():
        raise InputError(
            f"{table.sheet.name}, line {(blank & needed).idxmax()} has a value but no '{header}' "
            f"(`{key}`). Fill it in, or delete the line."
            + (" For a control, write `none` or 0." if key == "columns.treatment" else "")
        )
    return plain_names(cells[~blank])


def labels_in(
    table: Table,
    header: str,
    key: str,
    needed: pd.Series,
    record: Record,
    blocks: pd.Series | None = None,
) -> pd.Series:
    """Read ordered labels, each in its usual spelling. `none` is a treatment like any other."""
    cells, place = filled_cells(table, header, key, needed), f"column '{header}'"
    sisters = key in ("columns.treatment", "columns.block")
    names = cells.map(usual_spellings(cells, blocks, place, record, sisters))
    used = list(names[needed.loc[names.index]].unique())
    if key == "columns.treatment":
        warn_of_slips(names, blocks, place, record)
        if lost := list(names[~names.isin(used)].unique()):
            record.warn(f"In {place}, no plot of these has a value: {listed(lost)}.")
    order = pd.CategoricalDtype(in_order(used), ordered=True)
    return names[names.isin(used)].astype(order).reindex(needed.index)

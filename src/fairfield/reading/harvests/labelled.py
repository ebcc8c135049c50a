"""A harvest whose table names each plot's treatment itself, with or without its place."""

from dataclasses import replace
from functools import partial

import pandas as pd

from fairfield.keys.source import Source
from fairfield.reading.harvests.further_columns import covariates, other_columns
from fairfield.reading.harvests.plot_values import one_line_for_each_plot
from fairfield.reading.harvests.repeats import codes_of, refuse_merged_groups, refuse_two_treatments
from fairfield.reading.harvests.subsamples import subsample_counters
from fairfield.reading.lattice import refuse_fractions
from fairfield.reading.layout import off_grid
from fairfield.reading.layouts import grid
from fairfield.reading.parse.labels import filled_cells
from fairfield.reading.parse.long_table import Lines, read_lines
from fairfield.reading.parse.table import Table
from fairfield.reading.parse.traits import trait_column
from fairfield.shared.errors import InputError, listed
from fairfield.shared.placed import Placed, check_transformable
from fairfield.shared.record import Record

# Where a smaller share of the plots have the place of another, a place is taken to be mistyped.
_RENUMBERED = 0.25


def place(lines: Lines, source: Source, record: Record) -> Placed:
    places = [key for key in ("row", "col", "x", "y") if key in lines.frame]
    blocking = [key for key in ("replicate", "block") if key in lines.frame]
    plots = _plots(lines, places, blocking, source, record)
    if places and plots.duplicated(places).any():
        _accept_renumbering(plots, places, blocking, lines.name, record)
    elif places and source.unit:
        placed = grid.place(replace(lines, frame=plots), source, record)
        return replace(placed, value_unit=lines.value_unit)
    elif places:
        record.detected("With no `unit`, the size of a plot is unknown: there is no spatial model.")
    else:
        record.detected("The plots have no places, so there is no spatial model.")
    if "row" in plots:
        refuse_fractions(plots, lines.name)
        plots = plots.astype({"row": "int64", "col": "int64"})
    return replace(off_grid(plots, source, lines.name), value_unit=lines.value_unit)


def _plots(
    lines: Lines, places: list[str], blocking: list[str], source: Source, record: Record
) -> pd.DataFrame:
    """Return a line with a value for each plot, or for each place where a plot has several."""
    frame, table, columns = lines.frame, lines.table, source.columns
    valued = frame["value"].notna()
    record.left_out(frame.index[~valued], "no value")
    check_transformable(frame["value"], source.scale, lines.name)
    if columns.plot and not source.numbering:
        frame = frame.assign(plot=filled_cells(table, columns.plot, "columns.plot", valued))
    ids = ["plot"] if "plot" in frame else []
    if places or ids:
        refuse_merged_groups(frame.loc[valued, places or [*blocking, *ids]], table, source)
    for keys in filter(None, (places, ids)):
        refuse_two_treatments(frame[valued], keys, blocking, table)
    plot = codes_of(frame[[*blocking, "treatment", *(places or ids)]])
    if isinstance(columns.visit, str) and not (places or ids):
        _refuse_unknown_plots(plot[valued], bool(blocking), table, columns.visit)
    elif not (places or ids or (trait_column(table.headers) and plot[valued].is_unique)):
        plot = frame.index.to_series()
    used = [columns.row, columns.col, columns.replicate, columns.block, *source.factors]
    frame = frame.assign(
        **covariates(table, plot, valued, source, record), **other_columns(table, used, source)
    )
    plots = one_line_for_each_plot(frame[valued], plot, table, source, record)
    if ids and not plots.duplicated([*blocking, *ids]).any():
        return plots.rename(columns={"plot": "plot_id"})
    return plots


def _refuse_unknown_plots(plots: pd.Series, blocked: bool, table: Table, visit: str) -> None:
    """Refuse visits where neither a plot's number nor its blocks tell which lines are of one."""
    visits = table.sheet.text[table.column(visit, "columns.visit")].loc[plots.index]
    twice = pd.concat([plots, visits], axis=1).duplicated()
    if twice.any() and not (blocked and subsample_counters(table.headers)):
        raise InputError(
            f"{table.sheet.name}, line {twice.idxmax()} repeats a treatment at one '{visit}'"
            f"{' in one block' if blocked else ''}, so nothing tells which lines are of the same "
            "plot. Name the plots' column as `columns.plot`, or give their `row` and `col`."
        )


def _accept_renumbering(
    plots: pd.DataFrame, places: list[str], blocking: list[str], name: str, record: Record
) -> None:
    """Note that places are counted within replicates or blocks, unless only a few repeat."""
    repeated = plots.duplicated(places, keep=False)
    if repeated.sum() <= 2 or repeated.mean() < _RENUMBERED:
        first = plots.loc[repeated.idxmax(), places]
        same = list(plots.index[(plots[places] == first).all(axis=1)])
        raise InputError(
            f"{name} has {len(same)} values for "
            f"{', '.join(f'{key} {at:.10g}' for key, at in first.items())} (lines {listed(same)}), "
            "in different blocks, though most places have one plot. Correct the wrong place."
        )
    within = "block" if plots.duplicated([*blocking[:1], *places]).any() else blocking[0]
    record.detected(
        f"Rows and columns are counted within each {within}, so the distances between plots of "
        f"different {within}s are unknown, and there is no spatial model."
    )


LAYOUT = replace(grid.LAYOUT, parse=partial(read_lines, may_be_dates=True), place=place)

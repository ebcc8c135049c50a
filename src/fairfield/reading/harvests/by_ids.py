"""The traits of a harvest, joined to the plots of its field book by their ids."""

import re
from collections.abc import Callable
from dataclasses import replace

import pandas as pd

from fairfield.keys.area import AreaKeys
from fairfield.keys.source import Source
from fairfield.keys.table import TableKeys
from fairfield.reading.detect.formats import Content
from fairfield.reading.harvests.further_columns import covariates, other_columns
from fairfield.reading.harvests.plot_values import one_line_for_each_plot
from fairfield.reading.harvests.repeats import refuse_merged_groups
from fairfield.reading.harvests.subsamples import subsample_headers
from fairfield.reading.layout import off_grid
from fairfield.reading.parse.long_table import table_by_ids
from fairfield.reading.parse.measurements import values_in
from fairfield.reading.parse.table import Table, filtered
from fairfield.shared.arrays import Mask
from fairfield.shared.errors import InputError, listed, suggestion
from fairfield.shared.labels import folded, label_key
from fairfield.shared.placed import Book, Placed, check_transformable
from fairfield.shared.record import Record

# Each gives a key that is equal for the ways in which people type one id.
_RETYPINGS: tuple[Callable[[str], str], ...] = (
    lambda text: str(label_key("".join(text.split()))),
    lambda text: re.sub(r"[\s_]+", "_", folded(text)),
)


def read_harvest(
    content: Content, book: Book, source: Source, compares: bool, record: Record
) -> Placed:
    table = filtered(table_by_ids(content, source, record), source.conditions, record)
    name, (values, value_unit) = table.sheet.name, values_in(table, source, record, compares)
    valued = values.notna()
    record.left_out(values.index[~valued], "no value")
    check_transformable(values, source.scale, name)
    ids = _as_in_book(
        table.sheet.text[table.column(source.id_header, "columns.plot")], book, record
    )
    _refuse_strange_ids(ids[valued], table, book, source)
    lines = values.to_frame("value").assign(
        **covariates(table, ids, valued, source, record),
        **(other_columns(table, [source.id_header], source) if compares else {}),
    )
    harvested = one_line_for_each_plot(lines[valued], ids, table, source, record)
    harvested = harvested.set_axis(ids.loc[harvested.index])
    _warn_of_lost_plots(book.plots.index.isin(harvested.index), book, name, record)
    record.detected(f"Places, treatments and blocks are those of {book.name}.")
    plots = book.plots.join(harvested, how="inner")
    if book.unit is None:
        return replace(_without_sizes(plots, book, source, compares, record), value_unit=value_unit)
    return replace(Placed.of_harvest(plots, book), value_unit=value_unit)


def _without_sizes(
    plots: pd.DataFrame, book: Book, source: AreaKeys, compares: bool, record: Record
) -> Placed:
    """Place the plots of a book that has at most their rows and columns, as the app's copy has."""
    if "row" in plots and source.unit and source.support.area:
        return Placed.of_harvest(plots, book._replace(unit=source.support, step=source.support))
    lack = f"{book.name} (`field_book`) does not give the plots' places and size"
    mend = "Give the field_book.csv that the plan wrote" + (
        ", or a `unit`" if "row" in plots else ""
    )
    if not compares:
        raise InputError(f"{lack}. {mend}.")
    record.warn(f"{lack}, so there is no spatial model. {mend}.")
    return off_grid(plots.rename_axis("plot_id").reset_index(), source, book.name)


def _as_in_book(ids: pd.Series, book: Book, record: Record) -> pd.Series:
    """Respell ids that differ from one of the book's only in their case or their spaces."""
    known, typed = book.plots.index, ids
    for key in _RETYPINGS:
        if (strange := ~ids.isin(known)).any():
            by_key = pd.Series(known, known.map(key))
            spelling = by_key[~by_key.index.duplicated(keep=False)].to_dict()
            ids = ids.mask(strange, ids.map({i: spelling.get(key(i), i) for i in ids.unique()}))
    if (changed := ids != typed).any():
        line = changed.idxmax()
        record.detected(
            f"{changed.sum():,} ids are spelt otherwise than in {book.name}: '{typed[line]}' is "
            f"taken for '{ids[line]}'."
        )
    return ids


def _warn_of_lost_plots(valued: Mask, book: Book, name: str, record: Record) -> None:
    plots = book.plots.assign(valued=valued)
    wanted = plots[plots.role != "filler"] if "role" in plots else plots
    if absent := list(wanted.index[~wanted.valued]):
        record.warn(
            f"{name} has no value for {len(absent):,} of the {len(wanted):,} plots of {book.name}. "
            f"Taken as missing: {listed(absent, 20)}."
        )
    if lost := sorted(set(wanted.treatment) - set(wanted.treatment[wanted.valued])):
        record.warn(f"No plot of these treatments has a value: {listed(lost)}.")


def _refuse_strange_ids(ids: pd.Series, table: Table, book: Book, source: TableKeys) -> None:
    """Raise one InputError for all the unknown and repeated ``ids``, which are by line.

    An id may repeat if a column of plants, samples, readings or visits tells its lines apart.
    """
    problems, name = [], table.sheet.name
    if len(unknown := ids[~ids.isin(book.plots.index)]):
        hint = suggestion(unknown.iloc[0], book.plots.index)
        problems.append(
            f"{name} has ids that {book.name} lacks: {_with_lines(unknown)}. "
            + (f"{hint} " if hint.startswith("Did") and len(unknown) < len(ids) else "")
            + "Correct them, or give the field book of this trial; `where` picks one field's lines."
        )
    else:
        refuse_merged_groups(ids.to_frame("plot"), table, source)
    counters = [table.headers.index(header) for header in subsample_headers(table, source)]
    if isinstance(visit := source.columns.visit, str):
        counters = list({*counters, table.column(visit, "columns.visit")})
    twice = table.sheet.text.loc[ids.index, counters].assign(id=ids).duplicated(keep=False)
    if len(repeated := ids[twice & (ids != "")].sort_values(kind="stable")):
        problems.append(
            f"{name} has more than one value for some plots: {_with_lines(repeated)}. Keep one "
            "line for each; name the column of repeated measurements as `columns.visit`. To "
            "average a plot's lines, number them in a column `plant` or `sample`."
        )
    if problems:
        absent = list(book.plots.index.difference(ids))
        raise InputError(
            " ".join(problems) + (f" Without a value: {listed(absent)}." if absent else "")
        )


def _with_lines(ids: pd.Series) -> str:
    return listed([f"'{each}' (line {line})" for line, each in ids.items()])

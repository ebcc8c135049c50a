"""The traits of a harvest, joined to the plots of its field book by their ids."""

import pandas as pd

from fairfield.reading.detect.formats import Content, as_sheet
from fairfield.reading.field_book import Book
from fairfield.reading.layout import Placed
from fairfield.reading.parse.numbers import NumberReader, without_codes
from fairfield.reading.parse.table import filtered
from fairfield.reading.parse.traits import find_values
from fairfield.reading.record import Record
from fairfield.reading.source import Source
from fairfield.shared.errors import InputError, listed, suggestion


def read_harvest(content: Content, book: Book, source: Source, record: Record) -> Placed:
    table = find_values(as_sheet(content), [source.id_header], source.value_columns, record)
    table = filtered(table, source.conditions, record)
    name, column = table.sheet.name, table.column(source.value_columns[0], "columns.value")
    what = f"column '{table.headers[column]}'"
    numbers = NumberReader(table.sheet, source, record).read([column], what)[:, 0]
    values = pd.Series(
        without_codes(numbers, source.missing, f"{what} of {name}"), table.sheet.text.index
    )
    record.left_out(values.index[values.isna()], "no value")
    ids = table.sheet.text[table.column(source.id_header, "columns.plot")][values.notna()]
    _refuse_strange_ids(ids, book, name)
    plots = book.plots.assign(value=values.dropna().set_axis(ids))
    wanted = plots[plots.role != "filler"] if "role" in plots else plots
    if absent := list(wanted.index[wanted["value"].isna()]):
        record.warn(
            f"{name} has no value for {len(absent):,} of the {len(wanted):,} plots of {book.name}. "
            f"Taken as missing: {listed(absent, 20)}."
        )
    if lost := sorted(set(wanted.treatment) - set(wanted.treatment[wanted["value"].notna()])):
        record.warn(f"No plot of these treatments has a value: {listed(lost)}.")
    record.detected(f"Places, treatments and blocks are those of {book.name}.")
    return Placed.of_harvest(plots, book)


def _refuse_strange_ids(ids: pd.Series, book: Book, name: str) -> None:
    """Raise one InputError for all the unknown and repeated ``ids``, which are by line."""
    problems = []
    if len(unknown := ids[~ids.isin(book.plots.index)]):
        hint = suggestion(unknown.iloc[0], book.plots.index)
        problems.append(
            f"{name} has ids that {book.name} lacks: {_with_lines(unknown)}. "
            + (f"{hint} " if hint.startswith("Did") and len(unknown) < len(ids) else "")
            + "Correct them, or give the field book of this trial; `where` picks one field's lines."
        )
    if len(repeated := ids[ids.duplicated(keep=False) & (ids != "")].sort_values(kind="stable")):
        problems.append(
            f"{name} has more than one value for some plots: {_with_lines(repeated)}. Keep one "
            "line for each; `where` picks one of repeated measurements."
        )
    if problems:
        absent = list(book.plots.index.difference(ids))
        raise InputError(" ".join(problems) + f" Without a value: {listed(absent)}." * bool(absent))


def _with_lines(ids: pd.Series) -> str:
    return listed([f"'{each}' (line {line})" for line, each in ids.items()])

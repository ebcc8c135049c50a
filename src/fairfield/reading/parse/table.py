"""A long table: finding its header, and telling its records from titles and notes."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from fairfield.reading.detect.sheet import Sheet
from fairfield.reading.parse.numbers import is_missing, looks_numeric
from fairfield.shared.errors import InputError, suggestion
from fairfield.shared.labels import folded, label_key
from fairfield.shared.record import Record
from fairfield.shared.usual_headers import ONTOLOGY_TERM

LETTERS = "[A-Za-z]{1,2}"
_HEADER_SEARCH = 200
_TIMESTAMPED = r"^([^|]*?), ?\d{4}-\d\d-\d\d[ T_]\d\d:\d\d[\d:.+Z -]*$"


@dataclass(frozen=True)
class Table:
    """The lines below a header. Columns are known by position."""

    sheet: Sheet
    headers: list[str]

    def column(self, wanted: str, key: str) -> int:
        """Return a header's position. ``key`` is the config key that asked for it."""
        exact = [place for place, header in enumerate(self.headers) if header == wanted.strip()]
        loose = [place for place, h in enumerate(self.headers) if folded(h) == folded(wanted)]
        worded = [place for place, h in enumerate(self.headers) if joined(h) == joined(wanted)]
        found = exact or loose or worded
        if len(found) > 1:
            raise InputError(f"{self.sheet.name} has {len(found)} columns '{wanted}'. Rename one.")
        if not found:
            hint = suggestion(wanted, filter(None, self.headers))
            raise InputError(f"{self.sheet.name} has no column '{wanted}' (for `{key}`). {hint}")
        return found[0]

    def by_header(self) -> pd.DataFrame:
        """Return the text of the columns that have a header of their own."""
        own = {h: k for k, h in enumerate(self.headers) if h and self.headers.count(h) == 1}
        return self.sheet.text[list(own.values())].set_axis(list(own), axis=1)

    def only(self, keep: pd.Series, reason: str, record: Record) -> "Table":
        if keep.all():
            return self
        record.left_out(self.sheet.text.index[~keep], reason)
        return replace(self, sheet=self.sheet.lines(keep))


def joined(header: str) -> str:
    """Return a folded header with underscores between its words.

    >>> joined("Plot Id")
    'plot_id'
    """
    return folded(header).replace(" ", "_")


def _without_timestamps(table: Table, record: Record) -> Table:
    """Keep the value of each cell that BreedBase has written as `value,timestamp`."""
    terms = [k for k, header in enumerate(table.headers) if re.fullmatch(ONTOLOGY_TERM, header)]
    if not terms:
        return table
    text = table.sheet.text.copy()
    for place in terms:
        text[place] = text[place].str.replace(_TIMESTAMPED, r"\1", regex=True)
    if not text.equals(table.sheet.text):
        record.detected("The values have timestamps, which are not used.")
    return replace(table, sheet=replace(table.sheet, text=text))


def find_table(sheet: Sheet, wanted: Sequence[str], record: Record) -> Table:
    """Find the table under the first line with all the wanted headers, or else the likeliest."""
    filled = (sheet.text != "").any(axis=1)
    if not filled.any():
        raise InputError(f"{sheet.name} is empty. Check the path.")
    top = sheet.text.loc[filled.index[filled][:_HEADER_SEARCH]]
    names = {joined(name) for name in wanted}
    matches = (line for line, cells in top.iterrows() if names <= set(map(joined, cells)))
    if not names or (line := next(matches, None)) is None:
        line = _likeliest_header(top, sheet.name)
    headers = list(top.loc[line])
    record.detected(f"Header: line {line}.")
    record.left_out(top.index[top.index < line], "above the header")
    table = _without_timestamps(Table(sheet.lines(slice(line + 1, None)), headers), record)
    table = table.only(filled.loc[line + 1 :], "blank", record)
    text = table.sheet.text
    if text.empty:
        raise InputError(f"{sheet.name} has nothing below its header, line {line}. Check the file.")
    remark = text[0].str.startswith("#").astype(bool) & ~is_missing(text[0])
    if not remark.all():
        table = table.only(~remark, "a comment", record)
    table = table.only((table.sheet.text != headers).any(axis=1), "the header again", record)
    return _aligned(table, record)


def top_lines(sheet: Sheet) -> Iterator[tuple[int, list[str]]]:
    """Yield the number and the cells of each line that may be the header."""
    for line, *cells in sheet.text.head(_HEADER_SEARCH).itertuples():
        yield line, cells


def header_line(sheet: Sheet, wanted: Sequence[str]) -> int | None:
    """Return the first line that has all the wanted headers, or None."""
    names = {joined(name) for name in wanted}
    return next((line for line, cells in top_lines(sheet) if names <= {*map(joined, cells)}), None)


def _likeliest_header(top: pd.DataFrame, name: str) -> Any:
    """Return the fullest line of words above the first record."""
    numbers, cells = top.apply(looks_numeric).sum(axis=1), (top != "").sum(axis=1)
    records = top.index[(numbers >= 2) & (numbers >= numbers.median() - 1)]
    above = cells[cells.index < records[0]] if len(records) else cells
    if above.empty:
        raise InputError(f"{name} has no header above its numbers. Add a line of column names.")
    return above.clip(upper=cells.tail(50).max()).idxmax()


def _aligned(table: Table, record: Record) -> Table:
    """Make sure that each cell stands under its own header."""
    sheet, headers = table.sheet, table.headers
    if sheet.widths is None or sheet.text.empty:
        return table
    named = max(place for place, header in enumerate(headers) if header) + 1
    if sheet.delimiter == " " and headers[0] == "#":
        return _aligned(Table(sheet, [*headers[1:], ""]), record)
    records = sheet.text.iloc[:, :named].apply(looks_numeric).sum(axis=1) >= 2
    extra = (sheet.text.iloc[:, named:] != "").any(axis=1)
    numbered = sheet.text[0].is_unique and sheet.delimiter in (" ", "\t")
    if numbered and extra.all() and (sheet.widths == named + 1).all():
        record.detected("The first column has no header, and is taken for row names.")
        return Table(sheet, ["", *headers[:-1]])
    spilt = extra & records
    if sheet.delimiter != " " and spilt.any():
        spilt &= looks_numeric(sheet.text[named])
    short = (sheet.widths < named) & records & (sheet.delimiter == " ")
    if (uneven := spilt | short).any():
        line = uneven.idxmax()
        raise InputError(
            f"{sheet.name}, line {line} has {sheet.widths[line]} cells under {named} headers. "
            "Write NA for an empty cell, and put quotes around a cell that holds the delimiter, "
            "such as a number with a comma."
        )
    return table


def filtered(
    table: Table, where: Mapping[str, list[str]], record: Record, key: str = "where"
) -> Table:
    """Return the rows that match every condition, as text (in any case) or as numbers."""
    for header, labels in where.items():
        cells = table.sheet.text[table.column(header, key)]
        found, wanted = cells.unique(), {label_key(label) for label in labels}
        if absent := wanted - set(map(label_key, found)):
            label = next(label for label in labels if label_key(label) in absent)
            raise InputError(
                f"{table.sheet.name} has no row with {header} = {label} (`{key}`). "
                + suggestion(label, found[:1000])
            )
        keep = cells.isin([cell for cell in found if label_key(cell) in wanted]).astype(bool)
        table = table.only(keep, f"{header} is not {' or '.join(labels)}", record)
    return table


def records_only(table: Table, place: list[int], value: list[int], record: Record) -> Table:
    """Leave out notes: lines with no place in the field, and no value of a unit."""
    text, typed = table.sheet.text, table.sheet.typed
    if table.sheet.crs is not None or (typed is not None and typed[place].notna().all(axis=None)):
        return table
    placed = text[place].apply(lambda c: looks_numeric(c) | c.str.fullmatch(LETTERS).astype(bool))
    if placed.all(axis=None):
        return table
    loose = text[~placed.all(axis=1)]
    # R1, R2 and 51°N are places, and <40 is a value.
    numbered = loose[place].apply(lambda cells: cells.str.contains(r"\d").astype(bool)).all(axis=1)
    filled = (loose[place] != "").all(axis=1) & (len(loose) > len(text) / 2)
    valued = loose[place + value].apply(lambda cells: looks_numeric(cells.str.lstrip("<>≤≥ ")))
    notes = ~(valued.any(axis=1) | filled | (numbered & (len(place) > 1)))
    return _without_notes(table, notes, record)


def labelled_only(table: Table, labels: list[int], values: list[int], record: Record) -> Table:
    """Leave out notes, where the records are known by their labels and not by places."""
    text = table.sheet.text
    if text.empty:
        return table
    blank = text[labels] == ""
    valued = text[values].apply(lambda cells: cells.str.match(r"[-+<>≤≥ .,]*\d").astype(bool))
    notes = blank.any(axis=1) & ~valued.any(axis=1)
    # A label beside a word, such as `lodged`, is a plot with a fault and not a note.
    notes &= blank.all(axis=1) | (text[values] == "").all(axis=1)
    return _without_notes(table, notes, record)


def _without_notes(table: Table, notes: pd.Series, record: Record) -> Table:
    if len(lines := notes.index[notes]):
        record.warn(f"{table.sheet.name}, line {lines[0]} is taken for a note and left out.")
    keep = pd.Series(~table.sheet.text.index.isin(lines), table.sheet.text.index)
    return table.only(keep, "a note", record)

"""Places and values from a long table, one line to an observation."""

from dataclasses import dataclass

import pandas as pd

from fairfield import limits
from fairfield.errors import InputError
from fairfield.reading.detect.formats import Content, as_sheet
from fairfield.reading.detect.sheet import letter_number
from fairfield.reading.parse.numbers import NumberReader, is_missing, without_codes
from fairfield.reading.parse.table import (
    LETTERS,
    Table,
    filtered,
    find_table,
    label_key,
    records_only,
)
from fairfield.reading.record import Record
from fairfield.reading.source import LABELS, Source


@dataclass(frozen=True)
class Lines:
    """The records of a table. ``frame`` has the keys of ``columns``, and lines as its index."""

    frame: pd.DataFrame
    table: Table

    @property
    def name(self) -> str:
        return self.table.sheet.name


def read_lines(content: Content, source: Source, record: Record) -> Lines:
    table, places, values = _records(content, source, record)
    name = table.sheet.name
    if len(table.sheet.text) > limits.POINTS and source.layout != "grid":
        raise InputError(f"{name} has over {limits.POINTS:,} points, the limit. Split it.")
    numbers = NumberReader(table.sheet, source.decimal, source.missing, record)
    frame = pd.DataFrame(index=table.sheet.text.index)
    for key, column in places.items():
        cells = table.sheet.text[column]
        if key in ("row", "col") and cells.str.fullmatch(LETTERS).all():
            record.detected(f"Column '{table.headers[column]}' counts by letters: A is 1.")
            counts = {word: float(letter_number(word)) for word in cells.unique()}
            frame[key] = cells.map(counts).astype(float)
        else:
            frame[key] = numbers.read([column], f"column '{table.headers[column]}'")[:, 0]
    for column in values:
        what = f"column '{table.headers[column]}'"
        found = numbers.read([column], what)[:, 0]
        frame["value"] = without_codes(found, source.missing, f"{what} of {name}")
    for key, column in places.items():
        lost = frame[key].isna() & (frame["value"].notna() if values else True)
        if lost.any():
            raise InputError(
                f"{name}, line {lost.idxmax()} has no '{table.headers[column]}', so it has "
                "no place in the field. Fill it in, or delete the line."
            )
    if header := source.columns.weight:
        column = table.column(header, "columns.weight")
        found = numbers.read([column], f"column '{header}'")[:, 0]
        frame["weight"] = without_codes(found, source.missing, f"column '{header}' of {name}")
    for key in LABELS:
        if header := getattr(source.columns, key):
            frame[key] = _labels(table, header, key, frame["value"].notna(), record)
    return Lines(frame, table)


def _labels(table: Table, header: str, key: str, needed: pd.Series, record: Record) -> pd.Series:
    """Each label as it is first spelt, in order. `none` is a treatment like any other."""
    cells = table.sheet.text[table.column(header, f"columns.{key}")]
    if (blank := cells.isin(["", "NA", "#N/A"]) & needed).any():
        raise InputError(
            f"{table.sheet.name}, line {blank.idxmax()} has a value but no '{header}' "
            f"(`columns.{key}`). Fill it in, or delete the line."
        )
    first: dict[str | float, str] = {}
    spelling = {word: first.setdefault(label_key(word), word) for word in cells[needed].unique()}
    for word, usual in spelling.items():
        if word != usual:
            record.warn(f"In column '{header}', '{word}' is taken to be the same as '{usual}'.")
    order = [first[each] for each in sorted(first, key=lambda each: (isinstance(each, str), each))]
    return cells.map(spelling).astype(pd.CategoricalDtype(order, ordered=True))


def split_labels(content: Content, source: Source) -> list[dict[str, str]]:
    """Each group that `split_by` makes, in order, as the label that it has in each column."""
    table, _, _ = _records(content, source, Record())
    columns = [table.sheet.text[table.column(key, "split_by")] for key in source.split_columns]
    for header, cells in zip(source.split_columns, columns, strict=True):
        if (blank := is_missing(cells)).any():
            raise InputError(
                f"{table.sheet.name}, line {blank.idxmax()} has no '{header}' (`split_by`). "
                "Fill it in."
            )
    groups = {}
    for labels in sorted(set(zip(*columns, strict=True))):
        # Numbers come before words.
        order = tuple((isinstance(key, str), key) for key in map(label_key, labels))
        groups[order] = dict(zip(source.split_columns, labels, strict=True))
    return [groups[order] for order in sorted(groups)]


def _records(
    content: Content, source: Source, record: Record
) -> tuple[Table, dict[str, int], list[int]]:
    headers = {key: getattr(source.columns, key) for key in source.position_keys}
    wanted = [*headers.values(), *source.value_columns]
    table = find_table(as_sheet(content), wanted, record)
    places = {key: table.column(header, f"columns.{key}") for key, header in headers.items()}
    values = [table.column(header, "columns.value") for header in source.value_columns]
    if len({*places.values(), *values}) < len(wanted):
        raise InputError("`columns` names one column twice. Give each key a column of its own.")
    table = records_only(table, list(places.values()), values, record)
    if table.sheet.text.empty:
        raise InputError(
            f"{table.sheet.name} has no line with numbers in those `columns`. Check them."
        )
    return filtered(table, source.conditions, record), places, values

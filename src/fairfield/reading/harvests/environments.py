"""The trials in a table of several, each as a sheet of its own."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from fairfield.keys.table import TableKeys
from fairfield.reading.detect.formats import Data, as_sheet, detect
from fairfield.reading.detect.sheet import Sheet
from fairfield.reading.parse.counting import given_once
from fairfield.reading.parse.headers import matching
from fairfield.reading.parse.long_table import split_labels
from fairfield.reading.parse.numbers import is_missing
from fairfield.reading.parse.table import Table, filtered, find_table
from fairfield.reading.parse.totals import without_totals
from fairfield.shared.errors import InputError
from fairfield.shared.labels import folded, label_key
from fairfield.shared.record import Record
from fairfield.shared.usual_headers import SITES, YEARS


class TrialSheet(NamedTuple):
    """One trial's lines, under the file's header. ``where`` has its labels, by header.

    ``filled`` has the folded headers of the columns that hold anything for it.
    """

    where: dict[str, str]
    sheet: Data
    filled: set[str]


def trial_sheets(data: Data, source: TableKeys, record: Record) -> Iterator[TrialSheet]:
    """Split the lines that `where` keeps. Labels that differ only in case are one."""
    sheet = as_sheet(detect(data, source, record))
    headers, entries = source.trial_headers, source.factors or _first_place(source)
    table = find_table(sheet, [*headers, *entries], record)
    top = sheet.text.index[sheet.text.index < table.sheet.text.index[0]]
    entry = table.column(entries[0], "columns.treatment" if source.factors else "columns")
    records = without_totals(table, source, record, of_means=bool(source.factors))
    totals = table.sheet.text.index.difference(records.sheet.text.index)
    sheet = sheet.lines(sheet.text.index.difference(totals))
    text = records.sheet.text.copy()
    for header in headers:
        cells = text[column := table.column(header, "columns")]
        if given_once(cells, repeats=False):
            record.warn(f"Column '{header}' gives each label once, and they are carried down.")
            text[column] = cells = cells.mask(cells == "").ffill()
        if (lost := (cells == "") & ~is_missing(text[entry])).any():
            raise InputError(
                f"{sheet.name}, line {lost.idxmax()} has no '{header}', so it is of no trial. Fill "
                "it in, or delete the line."
            )
    sheet.text.loc[text.index] = text
    table = find_table(sheet, [*headers, *entries], Record())
    kept = filtered(table, source.conditions, record).sheet.text
    labels = pd.DataFrame({h: kept[table.column(h, "columns")] for h in headers}, kept.index)
    labels = labels[(labels != "").all(axis=1)].apply(_in_one_spelling)
    trials = [lines for _, lines in labels.groupby(headers)] if headers else [labels]
    for lines in sorted(trials, key=lambda own: [_numbers_first(label) for label in own.iloc[0]]):
        own = kept.loc[lines.index]
        if source.factors:
            _refuse_several_trials(own[own[entry] != ""], table, source)
        filled = [h for k, h in enumerate(table.headers) if not is_missing(own[k]).all()]
        part = sheet.lines(top.append(lines.index)) if headers else sheet
        yield TrialSheet(
            dict(zip(headers, lines.iloc[0], strict=True)), part, set(map(folded, filled))
        )


def _first_place(source: TableKeys) -> list[str]:
    """Return a header that every unit of a uniformity trial has a cell under."""
    own = source.columns
    return [own.row or own.x or own.plot or source.value_columns[0]]


def whole_trials(data: Data, source: TableKeys, record: Record) -> Iterator[TrialSheet]:
    """Yield a raster or a matrix as one trial, or each matrix of a stack by its labels."""
    groups = [dict[str, str]()]
    if headers := source.trial_headers:
        groups = split_labels(
            detect(data, source, record), source.model_copy(update={"split_by": headers})
        )
    return (TrialSheet(where, data, set()) for where in groups)


def _refuse_several_trials(lines: pd.DataFrame, table: Table, source: TableKeys) -> None:
    """Refuse a column of years or sites that the config does not name, if entries recur in it."""
    entry = lines[table.column(source.factors[0], "columns.treatment")]
    named = {folded(h) for h in source.columns.model_dump().values() if isinstance(h, str)}
    named |= set(map(folded, source.trial_headers))
    for key, pattern in (("year", YEARS), ("site", SITES)):
        for header in () if getattr(source.columns, key) else matching(table.headers, pattern):
            own = lines[table.headers.index(header)]
            if folded(header) not in named and own.groupby(entry).nunique().median() > 1:
                raise InputError(
                    f"{table.sheet.name} has the same entries in several of '{header}', which "
                    f"would be merged. Name it as `columns.{key}` (in a plan, under "
                    "`columns.trial`), or choose one with `where`."
                )


def own_lines(data: Data, source: TableKeys) -> Data:
    """Return the sheet of the one trial that a source's `where` names."""
    if isinstance(data, Sheet):
        return data
    return next(trial_sheets(data, source, Record())).sheet


def _in_one_spelling(cells: pd.Series) -> pd.Series:
    first: dict[str | float, str] = {}
    return cells.map({own: first.setdefault(label_key(own), own) for own in cells.unique()})


def _numbers_first(label: str) -> tuple[bool, str | float]:
    return isinstance(key := label_key(label), str), key

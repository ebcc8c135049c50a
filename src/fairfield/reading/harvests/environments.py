"""The trials in a table of several sites and years, each as a sheet of its own."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from fairfield.reading.detect.formats import Data, as_sheet, detect
from fairfield.reading.detect.sheet import Sheet
from fairfield.reading.parse.counting import given_once
from fairfield.reading.parse.numbers import is_missing
from fairfield.reading.parse.table import filtered, find_table, label_key
from fairfield.reading.record import Record
from fairfield.reading.source import Source
from fairfield.shared.errors import InputError


class TrialSheet(NamedTuple):
    """One trial's lines, under the file's header. ``where`` has its site and year, by header."""

    where: dict[str, str]
    sheet: Sheet


def trial_sheets(data: Data, source: Source, record: Record) -> Iterator[TrialSheet]:
    """Split the lines that `where` keeps. Labels that differ only in case are one."""
    sheet = as_sheet(detect(data, source, record))
    headers = [header for header in (source.columns.year, source.columns.site) if header]
    if not headers:
        yield TrialSheet({}, sheet)
        return
    table = find_table(sheet, [*headers, *source.factors], record)
    top = sheet.text.index[sheet.text.index < table.sheet.text.index[0]]
    text, entry = table.sheet.text.copy(), table.column(source.factors[0], "columns.treatment")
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
    kept = filtered(
        find_table(sheet, [*headers, *source.factors], Record()), source.conditions, record
    )
    labels = pd.DataFrame({h: kept.sheet.text[table.column(h, "columns")] for h in headers})
    labels = labels[(labels != "").all(axis=1)].apply(_in_one_spelling)
    each = [(list(lines.iloc[0]), lines.index) for _, lines in labels.groupby(headers)]
    for own, lines in sorted(each, key=lambda pair: [_numbers_first(label) for label in pair[0]]):
        yield TrialSheet(dict(zip(headers, own, strict=True)), sheet.lines(top.append(lines)))


def own_lines(data: Data, source: Source) -> Sheet:
    """Return the sheet of the one trial that a source's `where` names."""
    if isinstance(data, Sheet):
        return data
    return next(trial_sheets(data, source, Record())).sheet


def _in_one_spelling(cells: pd.Series) -> pd.Series:
    first: dict[str | float, str] = {}
    return cells.map({own: first.setdefault(label_key(own), own) for own in cells.unique()})


def _numbers_first(label: str) -> tuple[bool, str | float]:
    return isinstance(key := label_key(label), str), key

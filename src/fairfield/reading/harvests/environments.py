"""The trials in a table of several, each as a sheet of its own."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from fairfield.keys.source import Source
from fairfield.keys.table import TableKeys
from fairfield.reading.detect.formats import Data, as_sheet, detect, name_of
from fairfield.reading.parse.counting import given_once
from fairfield.reading.parse.long_table import split_labels
from fairfield.reading.parse.numbers import is_missing
from fairfield.reading.parse.table import Table, filtered, find_table
from fairfield.reading.parse.totals import without_totals
from fairfield.shared import limits
from fairfield.shared.errors import InputError
from fairfield.shared.labels import YEAR_IN_A_NAME, folded, label_key
from fairfield.shared.record import Record
from fairfield.shared.usual_headers import SITES, YEARS, matching

_PLACES = ("row", "col", "x", "y")
_OF_A_DESIGN = ("replicate", "block", "plot", *_PLACES)
_YEAR = re.compile(YEAR_IN_A_NAME)


class TrialFile(NamedTuple):
    """One trial of several: the ``sheet`` of its own lines of a ``file``, and its own keys."""

    site: str
    year: str
    file: Data
    sheet: Data
    source: Source

    @property
    def label(self) -> str:
        return " ".join(filter(None, [self.site, self.year]))


class TrialSheet(NamedTuple):
    """One trial's lines, under the file's header. ``where`` has its labels, by header.

    ``filled`` has the folded headers of the columns that hold anything for it.
    """

    where: dict[str, str]
    sheet: Data
    filled: set[str]


def trial_files(
    files: Sequence[Data], source: Source, pools: bool, record: Record
) -> list[TrialFile]:
    """Split some files into their trials. Those that one ``pools`` have a name, and no year."""
    split = _trial_sheets if source.layout == "grid" else _whole_trials
    sheets = [(file, own) for file in files for own in split(file, source, record)]
    if len(sheets) > limits.SERIES:
        raise InputError(
            f"there are {len(sheets):,} trials, over the limit of {limits.SERIES:,}. Check "
            "the columns that tell them apart, or choose some with `where`."
        )
    columns, found = source.columns, []
    somewhere = {header for _, own in sheets for header in own.filled}
    for file, (where, sheet, filled) in sheets:
        site, year = _named_by(file) if files[1:] else ("", "")
        site = where.get(columns.site or "", "" if columns.site else site)
        if pools:
            site, year = " ".join([*_file_label(file, files), *where.values()]), ""
        own = _without(source, somewhere - filled).model_copy(
            update={"path": name_of(file), "where": source.where | where}
        )
        found.append(TrialFile(site, where.get(columns.year or "", year), file, sheet, own))
    return found


def _file_label(file: Data, every: Sequence[Data]) -> list[str]:
    """Name one of several files by its stem, after its folder if another has that stem too."""
    if not (every[1:] and isinstance(file, Path)):
        return []
    alike = sum(Path(name_of(other)).stem == file.stem for other in every) > 1
    return [file.parent.name, file.stem] if alike else [file.stem]


def _named_by(file: Data) -> tuple[str, str]:
    """Return the site and any year in a file's name.

    >>> _named_by(Path("North_2023.csv")), _named_by(Path("2024.xlsx")), _named_by(Path("B12.csv"))
    (('North', '2023'), ('', '2024'), ('B12', ''))
    """
    stem = Path(name_of(file)).stem
    if not (year := _YEAR.search(stem)):
        return stem, ""
    return _YEAR.sub("", stem, 1).strip(" _-."), year[0]


def _without(source: Source, empty: set[str]) -> Source:
    """Drop the keys of a design that name columns which only the other trials have filled."""
    keys = [
        key for key in _OF_A_DESIGN if folded(getattr(source.columns, key) or "") in empty - {""}
    ]
    unplaced = bool({*keys} & {*_PLACES})
    columns = source.columns.model_copy(update=dict.fromkeys([*keys, *_PLACES * unplaced]))
    sizes = {"unit": None, "spacing": None} if unplaced else {}
    return source.model_copy(update={"columns": columns, **sizes})


def _trial_sheets(data: Data, source: TableKeys, record: Record) -> Iterator[TrialSheet]:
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


def _whole_trials(data: Data, source: TableKeys, record: Record) -> Iterator[TrialSheet]:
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
    named |= set(map(folded, [*source.trial_headers, *source.settled_columns]))
    for key, pattern in (("year", YEARS), ("site", SITES)):
        for header in () if getattr(source.columns, key) else matching(table.headers, pattern):
            own = lines[table.headers.index(header)]
            if folded(header) not in named and own.groupby(entry).nunique().median() > 1:
                raise InputError(
                    f"{table.sheet.name} has the same entries in several of '{header}', which "
                    f"would be merged. Name it as `columns.{key}` (in a plan, under "
                    "`columns.trial`; for the same plots, `columns.visit`), or choose one with "
                    "`where`."
                )


def _in_one_spelling(cells: pd.Series) -> pd.Series:
    first: dict[str | float, str] = {}
    return cells.map({own: first.setdefault(label_key(own), own) for own in cells.unique()})


def _numbers_first(label: str) -> tuple[bool, str | float]:
    return isinstance(key := label_key(label), str), key

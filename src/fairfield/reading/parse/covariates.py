"""Columns of covariates, each as numbers or as the names of classes."""

from collections.abc import Collection, Iterable
from dataclasses import replace

import pandas as pd

from fairfield.keys.source import Source
from fairfield.keys.table import TableKeys
from fairfield.reading.detect.formats import Content
from fairfield.reading.parse.long_table import Lines, read_lines
from fairfield.reading.parse.measurements import measurements
from fairfield.reading.parse.numbers import is_missing, looks_numeric
from fairfield.reading.parse.spellings import plain_names, usual_spellings
from fairfield.reading.parse.table import Table
from fairfield.shared.errors import InputError
from fairfield.shared.labels import COVARIATE, label_key
from fairfield.shared.record import Record

# `none` and `-` may be classes.
_NO_CLASS = ("", "NA", "N/A", "#N/A", "NULL", "NaN", "nan")


def read_with_covariates(content: Content, source: Source, record: Record) -> Lines:
    """Read the lines of a long table, with a column for each of `columns.covariates`."""
    return with_covariates(read_lines(content, source, record), source, record)


def with_covariates(lines: Lines, source: Source, record: Record) -> Lines:
    headers = () if source.has_treatments else source.columns.covariates or ()
    found = covariate_columns(lines.table, headers, source.classes, source, record)
    return replace(lines, frame=lines.frame.assign(**found)) if found else lines


def covariate_columns(
    table: Table, headers: Iterable[str], classes: Collection[str], keys: TableKeys, record: Record
) -> dict[str, pd.Series]:
    return {
        COVARIATE + header: covariate_in(
            table, table.column(header, "columns.covariates"), header in classes, keys, record
        )
        for header in headers
    }


def covariate_in(
    table: Table, column: int, as_classes: bool, keys: TableKeys, record: Record
) -> pd.Series:
    """Read numbers if most cells are, and else classes. A missing value is NaN."""
    cells = table.sheet.text[column]
    filled = cells[~is_missing(cells, keys.missing or ())]
    if not as_classes and 2 * looks_numeric(filled.str.lstrip("<>≤≥ ")).sum() >= len(filled):
        try:
            return measurements(table, column, keys, record).values
        except InputError as error:
            raise InputError(f"{error} If it holds classes, list it under `classes`.") from None
    named = plain_names(cells[~cells.isin([*_NO_CLASS, *(keys.missing or ())])].astype("str"))
    named = named.map({cell: class_name(cell) for cell in named.unique()}).astype("str")
    usual = usual_spellings(named, None, f"column '{table.headers[column]}'", record, sisters=False)
    return named.map(usual).astype("str").reindex(cells.index)


def class_name(code: str | float) -> str:
    """Name a class alike in every file.

    >>> class_name("02"), class_name(2.0), class_name("Peat")
    ('2', '2', 'Peat')
    """
    number = label_key(code) if isinstance(code, str) else code
    return str(code) if isinstance(number, str) else f"{number:.15g}"

"""One column of measurements, as numbers."""

from typing import NamedTuple

import pandas as pd

from fairfield.keys.table import TableKeys
from fairfield.reading.parse.dates import days_of_the_year
from fairfield.reading.parse.numbers import NumberReader, without_codes
from fairfield.reading.parse.table import Table
from fairfield.shared.record import Record
from fairfield.shared.value_units import DAY_OF_THE_YEAR


class Measurements(NamedTuple):
    """A column's ``values`` by line, NaN where there is none. Only dates have a ``unit``."""

    values: pd.Series
    unit: str = ""


def values_in(
    table: Table, source: TableKeys, record: Record, may_be_dates: bool = False
) -> Measurements:
    """Read the values of a series. Of a column for each visit, they are each line's mean."""
    if not source.visit_columns:
        column = table.column(source.value_columns[0], "columns.value")
        return measurements(table, column, source, record, may_be_dates)
    columns = [table.column(header, "columns.visit") for header in source.visit_columns]
    each = [measurements(table, column, source, record).values for column in columns]
    return Measurements(pd.concat(each, axis=1).mean(axis=1))


def measurements(
    table: Table, column: int, source: TableKeys, record: Record, may_be_dates: bool = False
) -> Measurements:
    sheet, what = table.sheet, f"column '{table.headers[column]}'"
    if may_be_dates:
        days = days_of_the_year(sheet.text[column], source.missing or (), what, sheet.name, record)
        if days is not None:
            return Measurements(days, DAY_OF_THE_YEAR)
    numbers = NumberReader(sheet, source, record).read([column], what)[:, 0]
    known = without_codes(numbers, source.missing, f"{what} of {sheet.name}")
    return Measurements(pd.Series(known, sheet.text.index))

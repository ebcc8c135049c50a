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

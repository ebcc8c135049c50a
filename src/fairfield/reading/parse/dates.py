"""Dates as a trait, such as the day of heading."""

import re
from collections.abc import Sequence
from datetime import date

import pandas as pd

from fairfield.reading.parse.numbers import is_missing
from fairfield.shared.errors import InputError
from fairfield.shared.record import Record
from fairfield.shared.value_units import DAY_OF_THE_YEAR

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NAMES = (
    "jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    "|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?"
)
_TIME = r"(?:[ T]\d\d?:\d\d.*)?"
_YEAR_FIRST = rf"(\d{{4}})[-/.](\d\d?)[-/.](\d\d?){_TIME}"
_YEAR_LAST = rf"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{{4}}|\d\d){_TIME}"
_DAY_NAME = rf"(\d\d?)[-/. ]+({_NAMES})(?:[-/., ]+(\d{{4}}|\d\d))?"
_NAME_DAY = rf"({_NAMES})[-/. ]+(\d\d?)(?:[-/., ]+(\d{{4}}|\d\d))?"
DATE = f"(?i){_YEAR_FIRST}|{_YEAR_LAST}|{_DAY_NAME}|{_NAME_DAY}"
_MEND = "Write the dates as year-month-day, as in 2026-05-31."
_LONGEST_SPAN = 366


def days_of_the_year(
    cells: pd.Series, missing: Sequence[str], what: str, name: str, record: Record
) -> pd.Series | None:
    """Return days from 1 January of the earliest year, which is day 1; None if most are no dates.

    >>> cells = pd.Series(["2025-12-31", "2026-01-02"])
    >>> days_of_the_year(cells, (), "column 'heading'", "trial.csv", Record()).tolist()
    [365.0, 367.0]
    """
    given = cells[~is_missing(cells, missing)]
    if given.empty or given.str.fullmatch(DATE).mean() <= 0.5:
        return None

    def error(line: object, problem: str) -> InputError:
        return InputError(f"{name}, line {line}: '{given[line][:40]}' in {what} {problem} {_MEND}")

    numeric = given.str.fullmatch(_YEAR_LAST).astype(bool)
    if numeric.any() and (converted := given.str.fullmatch(_YEAR_FIRST).astype(bool)).any():
        raise error(
            numeric.idxmax(),
            f"has another form than the date on line {converted.idxmax()}. A spreadsheet that "
            "converts only some dates has often swapped their day and month, so check them all.",
        )
    readings = [given.map(lambda text, way=way: _date(text, way)) for way in (True, False)]
    dates = min(readings, key=lambda own: own.isna().sum())
    if dates.isna().any():
        raise error(dates.isna().idxmax(), "is not a date with a day, a month and a year.")
    if all(own.notna().all() for own in readings) and (differ := readings[0] != readings[1]).any():
        raise error(differ.idxmax(), "may have the day or the month first.")
    first, last = min(dates), max(dates)
    record.detected(
        f"The {what} has dates, from {first} to {last}. They are analysed as the {DAY_OF_THE_YEAR}"
        f": 1 January {first.year} is day 1."
    )
    if (last - first).days > _LONGEST_SPAN:
        record.warn(f"The dates in {what} span over a year, from {first} to {last}. Check them.")
    days = dates.map(lambda day: (day - date(first.year, 1, 1)).days + 1)
    return days.astype(float).reindex(cells.index)


def _date(text: str, day_first: bool) -> date | None:
    if found := re.fullmatch(_YEAR_FIRST, text):
        year, month, day = found.groups()
    elif found := re.fullmatch(_YEAR_LAST, text):
        day, month, year = found.group(1, 2, 3) if day_first else found.group(2, 1, 3)
    elif found := re.fullmatch(_DAY_NAME, text, re.IGNORECASE):
        day, month, year = found.groups()
    elif found := re.fullmatch(_NAME_DAY, text, re.IGNORECASE):
        month, day, year = found.groups()
    if not (found and year):
        return None
    number = int(month) if month.isdecimal() else _MONTHS.index(month[:3].lower()) + 1
    # As in POSIX, 69 is 1969 and 68 is 2068.
    century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000
    try:
        return date(century + int(year), number, int(day))
    except ValueError:
        return None

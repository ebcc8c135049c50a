"""What a yield monitor logs beside the columns that a config names."""

import warnings

import pandas as pd
from pandas.tseries.api import guess_datetime_format

from fairfield.reading.parse.numbers import looks_numeric
from fairfield.reading.parse.table import Table
from fairfield.shared.usual_headers import LOGGED, matching
from fairfield.shared.words import rough_numbers


def logged_columns(table: Table) -> dict[str, pd.Series]:
    """Read the time, heading and section that a monitor logged, as numbers, and its machine."""
    found = {}
    for key, patterns in LOGGED.items():
        if not (headers := matching(table.headers, *patterns)):
            continue
        cells = table.sheet.text[table.headers.index(headers[0])]
        if key == "machine":
            found[key] = cells
        elif looks_numeric(cells.head(100)).any():
            found[key] = pd.Series(rough_numbers(cells), cells.index)
        elif key == "time":
            found[key] = _seconds(cells)
        elif key == "section":
            found[key] = pd.Series(pd.factorize(cells)[0], cells.index)
    return found


def _seconds(cells: pd.Series) -> pd.Series:
    """Convert times to seconds, in any format that all share.

    A format that is misread gives an order which the test for driving order rejects.
    """
    with warnings.catch_warnings(action="ignore"):
        form = guess_datetime_format(cells.iloc[0]) or "ISO8601"
    form = "ISO8601" if form.startswith("%Y-%m-%d") else form
    times = pd.to_datetime(cells, format=form, errors="coerce", utc=True)
    return (times - pd.Timestamp(0, tz="UTC")).dt.total_seconds()

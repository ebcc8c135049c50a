"""The lines of a sheet that hold a matrix, without the titles and notes around it."""

import pandas as pd

from fairfield.reading.detect.sheet import Sheet
from fairfield.reading.parse.numbers import is_missing, looks_numeric
from fairfield.shared.errors import InputError
from fairfield.shared.record import Record


def body_of(sheet: Sheet) -> pd.DataFrame:
    """Return the lines from the labels to the last values, without titles, notes and blanks."""
    text = sheet.text
    filled = (text != "").sum(axis=1)
    numbers = text.apply(lambda cells: looks_numeric(cells.str.lstrip("<>≤≥ "))).sum(axis=1)
    if not numbers.any():
        raise InputError(f"{sheet.name} has no numbers. Check `path`, and `delimiter`.")
    words = (~text.apply(is_missing)).sum(axis=1) - numbers
    remark = text.iloc[:, 0].str.match("#($|[^A-Z]|[A-Z][a-z])").astype(bool)
    valued = ((numbers > words) | ((numbers == 1) & (words == 1) & (numbers.max() <= 2))) & ~remark
    if not valued.any():
        raise InputError(f"{sheet.name} has more words than numbers on each line. Check `layout`.")
    first, last = text.index[valued][[0, -1]]
    above = filled[(text.index < first) & (filled > 0) & ~remark]
    if len(above) and above.iloc[-1] >= max(numbers.max() - 1, 2):
        first = above.index[-1]
    inside = (text.index >= first) & (text.index <= last) & ~remark
    return text[inside & (filled > 0)]


def without_blanks(sheet: Sheet, body: pd.DataFrame, record: Record) -> pd.DataFrame:
    """Drop the body's empty columns, and record the lines of the sheet that are not in it."""
    lines, blank = sheet.text.index, (sheet.text == "").all(axis=1)
    record.left_out(lines[~blank & ~lines.isin(body.index)], "a title or a note")
    record.left_out(lines[blank], "blank")
    used = (body != "").any()
    blank_lines = blank.loc[body.index[0] : body.index[-1]].any()
    if blank_lines or not used.loc[used.idxmax() : used[::-1].idxmax()].all():
        record.warn(
            "Blank lines or columns inside the matrix are skipped. To keep one as an alley, "
            "fill it with NA, or number the rows and columns."
        )
    return body.loc[:, used]

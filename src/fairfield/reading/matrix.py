"""A table that is laid out like the field."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from fairfield.config.source import Source
from fairfield.errors import InputError
from fairfield.reading.files import read_sheet
from fairfield.reading.grid import refuse_sparse
from fairfield.reading.matrix_labels import are_labels, ends_in_totals, positions
from fairfield.reading.numbers import NumberReader, is_missing, looks_numeric, without_codes
from fairfield.reading.record import Record
from fairfield.reading.sheet import Sheet
from fairfield.reading.table import TOTALS


def read_matrix(path: Path, source: Source, record: Record) -> pd.DataFrame:
    """Row, col and value of each unit that has a value."""
    sheet = read_sheet(path, source, [], record)
    text, name = _body(sheet, record), path.name
    if source.row_labels is not False:
        text = _labels_first(text, f"the last column of {name}", "row_labels", record)
    if source.column_labels is not False:
        text = _labels_first(text.T, f"the last line of {name}", "column_labels", record).T
    top, left, corner = text.iloc[0], text.iloc[:, 0], text.iloc[0, 0]
    cornered = not looks_numeric(top.iloc[:1]).all() and (
        corner == "" or not is_missing(top).iloc[0]
    )
    has_top, has_left = source.column_labels, source.row_labels
    if has_top is None:
        what = f"{name}, line {text.index[0]}"
        has_top = are_labels(top.iloc[int(cornered) :], cornered, what, "column_labels")
    if has_left is None:
        what = f"the first column of {name}"
        has_left = are_labels(left.iloc[int(has_top) :], cornered and has_top, what, "row_labels")
    if has_top and has_left and top.iloc[-1] == "" and corner != "":
        # As R writes it, the line of labels has no cell above the column of labels.
        top = top.shift(1, fill_value="")
    for has, key, edge in ((has_top, "column_labels", "line"), (has_left, "row_labels", "column")):
        if has and getattr(source, key) is None:
            record.warn(f"The first {edge} is taken for labels. If it is not, add `{key}: false`.")
    record.left_out(text.index[: int(has_top)], "column labels")
    text = text.iloc[int(has_top) :, int(has_left) :]
    text = _without_named_totals(text, top if has_top else None, left if has_left else None, record)
    if text.empty:
        raise InputError(f"{name} has labels but no values. Check `layout` and the file.")
    _refuse_short_lines(sheet, text)
    body = replace(sheet.lines(sheet.text.index.isin(text.index)), text=text)
    values = NumberReader(body, source.decimal, source.missing, record).read(
        text.columns, "the matrix"
    )
    values = without_codes(values, source.missing, name)
    while source.totals is not False and (ends_in_totals(values) or ends_in_totals(values.T)):
        across = ends_in_totals(values)
        if not across:
            record.left_out(text.index[-1:], "a total")
        values, text = (
            (values[:, :-1], text.iloc[:, :-1]) if across else (values[:-1], text.iloc[:-1])
        )
        record.warn(
            f"The last {'column' if across else 'line'} holds the sums or means of the others, and "
            "is left out. If those are values, add `totals: false`."
        )
    rows = positions(left[text.index], name) if has_left else np.arange(1.0, len(text) + 1)
    cols = positions(top[text.columns], name) if has_top else np.arange(1.0, text.shape[1] + 1)
    if source.up == "first_line" and rows[0] < rows[-1]:
        rows = rows.min() + rows.max() - rows
    edge = "first" if rows[0] <= rows[-1] else "last"
    record.detected(f"Which way is up: the {edge} line is the lowest row, at the bottom of maps.")
    row, col = np.nonzero(~np.isnan(values))
    units = pd.DataFrame({"row": rows[row], "col": cols[col], "value": values[row, col]})
    refuse_sparse(units.set_axis(text.index[row]), name)
    return units.astype({"row": "int64", "col": "int64"})


def _body(sheet: Sheet, record: Record) -> pd.DataFrame:
    """The lines from the labels to the last values, less titles, notes and what is empty."""
    text = sheet.text
    filled = (text != "").sum(axis=1)
    numbers = text.apply(looks_numeric).sum(axis=1)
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
    record.left_out(text.index[~inside & (filled > 0)], "a title or a note")
    record.left_out(text.index[filled == 0], "blank")
    text = text[inside & (filled > 0)]
    used = (text != "").any()
    gaps = (inside & (filled == 0)).any() or not used.loc[used.idxmax() : used[::-1].idxmax()].all()
    if gaps:
        record.warn(
            "Blank lines or columns inside the matrix are passed over. To keep one as an alley, "
            "fill it with NA, or number the rows and columns."
        )
    return text.loc[:, used]


def _labels_first(text: pd.DataFrame, what: str, key: str, record: Record) -> pd.DataFrame:
    """Numbers that count down the last column move to the front, or go if they stand there too."""
    first, last = text.iloc[:, 0], text.iloc[:, -1]
    numbers = last[looks_numeric(last)]
    if text.shape[1] < 2 or not numbers.str.fullmatch("[0-9]{1,6}").all() or len(numbers) < 4:
        return text
    if set(np.diff(numbers.astype(int))) not in ({1}, {-1}):
        return text
    record.warn(f"Labels are taken to stand in {what}. If they do not, add `{key}: false`.")
    rest = list(text.columns[:-1])
    return text[rest if first[numbers.index].equals(numbers) else [text.columns[-1], *rest]]


def _without_named_totals(
    text: pd.DataFrame, top: pd.Series | None, left: pd.Series | None, record: Record
) -> pd.DataFrame:
    for labels, axis in ((left, 0), (top, 1)):
        if labels is not None:
            named = labels[text.axes[axis]].str.fullmatch(TOTALS).astype(bool)
            for label in labels[named.index[named]]:
                record.warn(
                    f"The {('line', 'column')[axis]} '{label}' is a total, and is left out."
                )
            record.left_out(named.index[named] if axis == 0 else [], "a total")
            text = text.drop(named.index[named], axis=axis)
    return text


def _refuse_short_lines(sheet: Sheet, text: pd.DataFrame) -> None:
    """Between spaces an empty cell leaves no trace, and the cells after it slip to the left."""
    if sheet.delimiter == " " and sheet.widths is not None:
        widths = sheet.widths[text.index]
        if (short := widths < widths.max()).any():
            raise InputError(
                f"{sheet.name}, line {short.idxmax()} has {widths[short].iloc[0]} cells where "
                f"others have {widths.max()}. Write NA for each empty cell."
            )

"""A table that is laid out like the field."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from fairfield.keys.source import Source
from fairfield.reading.detect.formats import Array, Content
from fairfield.reading.detect.sheet import Sheet
from fairfield.reading.parse.matrix_body import without_blanks
from fairfield.reading.parse.matrix_labels import are_labels, ends_in_totals, positions
from fairfield.reading.parse.matrix_stack import chosen_matrix, find_stack
from fairfield.reading.parse.numbers import NumberReader, is_missing, looks_numeric, without_codes
from fairfield.reading.parse.total_names import has_total_word
from fairfield.shared.arrays import Floats
from fairfield.shared.errors import InputError
from fairfield.shared.record import Record


class Matrix(NamedTuple):
    """Values by [line, column], with the row of each line and the col of each column."""

    name: str
    values: Floats
    lines: pd.Index
    rows: Floats
    cols: Floats


def read_matrix(content: Content, source: Source, record: Record) -> Matrix:
    if isinstance(content, Array) and not source.where:
        rows, cols = (np.arange(1.0, side + 1) for side in content.values.shape)
        values = without_codes(content.values, source.missing, "the array")
        return Matrix("the array", values, pd.RangeIndex(1, len(rows) + 1), rows, cols)
    sheet, text = chosen_matrix(find_stack(content, source), source, record)
    text = without_blanks(sheet, text, record)
    text, left, top = _without_labels(text, sheet.name, source, record)
    if source.totals is not False:
        text = _without_named_totals(text, top, left, record)
    if text.empty:
        raise InputError(f"{sheet.name} has labels but no values. Check `layout` and the file.")
    _refuse_short_lines(sheet, text)
    body = replace(sheet.lines(sheet.text.index.isin(text.index)), text=text)
    numbers = NumberReader(body, source, record)
    values = without_codes(numbers.read(text.columns, "the matrix"), source.missing, sheet.name)
    if source.totals is not False:
        values = _without_totals(values, text.index, record)
    lines, columns = text.index[: len(values)], text.columns[: values.shape[1]]
    rows, cols = positions(left, lines, sheet.name), positions(top, columns, sheet.name)
    return Matrix(sheet.name, values, lines, rows, cols)


def _without_labels(
    text: pd.DataFrame, name: str, source: Source, record: Record
) -> tuple[pd.DataFrame, pd.Series | None, pd.Series | None]:
    """Return the cells of values, then the labels of their lines and of their columns, if any."""
    if source.row_labels is not False:
        text = _labels_first(text, f"the last column of {name}", "row_labels", record)
    if source.column_labels is not False:
        text = _labels_first(text.T, f"the last line of {name}", "column_labels", record).T
    top, left, corner = text.iloc[0], text.iloc[:, 0], text.iloc[0, 0]
    is_value = looks_numeric(top.iloc[:1]).all() or (corner and is_missing(top).iloc[0])
    cornered = not is_value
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
    return text, left if has_left else None, top if has_top else None


def _without_totals(values: Floats, lines: pd.Index, record: Record) -> Floats:
    while (across := ends_in_totals(values)) or ends_in_totals(values.T):
        if not across:
            record.left_out([lines[len(values) - 1]], "a total")
        values = values[:, :-1] if across else values[:-1]
        record.warn(
            f"The last {'column' if across else 'line'} holds the sums or means of the others, and "
            "is left out. If those are values, add `totals: false`."
        )
    return values


def _labels_first(text: pd.DataFrame, what: str, key: str, record: Record) -> pd.DataFrame:
    """Move a last column of counting labels to the front, or drop it if it stands there too."""
    first, last = text.iloc[:, 0], text.iloc[:, -1]
    numbers = last[looks_numeric(last)]
    if text.shape[1] < 2 or not numbers.str.fullmatch("[0-9]{1,6}").all() or len(numbers) < 4:
        return text
    if set(np.diff(numbers.astype(int))) not in ({1}, {-1}):
        return text
    record.warn(f"Labels are taken to be in {what}. If they do not, add `{key}: false`.")
    rest = list(text.columns[:-1])
    return text[rest if first[numbers.index].equals(numbers) else [text.columns[-1], *rest]]


def _without_named_totals(
    text: pd.DataFrame, top: pd.Series | None, left: pd.Series | None, record: Record
) -> pd.DataFrame:
    for labels, axis in ((left, 0), (top, 1)):
        if labels is not None:
            named = has_total_word(labels[text.axes[axis]])
            for label in labels[named.index[named]]:
                record.warn(
                    f"The {('line', 'column')[axis]} '{label}' is a total, and is left out. If it "
                    "holds values, add `totals: false`."
                )
            record.left_out(named.index[named] if axis == 0 else [], "a total")
            text = text.drop(named.index[named], axis=axis)
    return text


def _refuse_short_lines(sheet: Sheet, text: pd.DataFrame) -> None:
    """Refuse short lines of space-delimited text, where an empty cell shifts the others left."""
    if sheet.delimiter == " " and sheet.widths is not None:
        widths = sheet.widths[text.index]
        if (short := widths < widths.max()).any():
            raise InputError(
                f"{sheet.name}, line {short.idxmax()} has {widths[short].iloc[0]} cells where "
                f"others have {widths.max()}. Write NA for each empty cell."
            )

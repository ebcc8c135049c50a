"""Several matrices in one sheet, one below another."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fairfield.keys.table import TableKeys
from fairfield.reading.detect.formats import Array, Content, as_sheet
from fairfield.reading.detect.sheet import Sheet
from fairfield.reading.parse.counting import counted
from fairfield.reading.parse.matrix_body import body_of
from fairfield.reading.parse.numbers import is_missing, looks_numeric
from fairfield.reading.parse.table import Table, filtered, joined
from fairfield.reading.parse.total_names import has_total_word
from fairfield.shared import limits
from fairfield.shared.arrays import Mask
from fairfield.shared.errors import InputError, listed
from fairfield.shared.record import Record
from fairfield.shared.usual_headers import GROUPS, ROW_OR_COLUMN, matching
from fairfield.shared.words import rough_numbers

# What `split_by` and `where` call the matrices, where no header names them.
MATRIX = "matrix"
_FEWEST_LINES = 3
_TITLE_CELLS = 2
_YEAR = r"(19|20)\d\d"


@dataclass(frozen=True)
class Stack:
    """The matrices of a sheet. As a rule there is only one.

    Attributes:
        body: The sheet's lines from the first labels to the last values.
        labels: For each line of values, the labels of its matrix.
        headers: The lines of column labels.
        label_columns: The columns of the sheet that are no part of a matrix.
        by_gaps_alone: Whether only untitled gaps suggest that there are several.
    """

    sheet: Sheet
    body: pd.DataFrame
    labels: Table
    headers: pd.Index
    label_columns: list[int]
    by_gaps_alone: bool = False


def find_stack(content: Content, source: TableKeys) -> Stack:
    """Tell matrices apart by columns of labels, or else by the lines between them."""
    if isinstance(content, Array):
        raise InputError("an array is one matrix. Remove `where` and `split_by`.")
    sheet = as_sheet(content)
    body = body_of(sheet)
    titles = _title_lines(body)
    headers = _header_lines(body.drop(titles), source)
    lines = body.drop(titles.union(headers))
    if lines.empty:
        return Stack(sheet, body, Table(Sheet(sheet.name, lines), []), headers, [])
    names = body.loc[headers[0]] if len(headers) else pd.Series("", body.columns)
    found = _label_columns(lines, names, source)
    labels: dict[str, pd.Series] = {}
    for column, own in found.items():
        name = names[column] or MATRIX
        labels[name] = labels[name] + " " + own if name in labels else own
    label_columns, by_gaps_alone = list(found), False
    if found and (rows := matching(names, ROW_OR_COLUMN)):
        # A column of line numbers may come before that of the rows.
        before = names[: list(names).index(rows[0])]
        label_columns += list(before.index[before == ""])
    if not any(cells.nunique() > 1 for cells in labels.values()):
        values = lines.drop(columns=label_columns)
        labels[MATRIX], by_gaps_alone = _by_the_lines_between(sheet, values, headers, source)
    cells = pd.DataFrame(dict(enumerate(labels.values())))
    table = Table(Sheet(sheet.name, cells), list(labels))
    return Stack(sheet, body, table, headers, label_columns, by_gaps_alone)


def varying_headers(labels: Table) -> list[str]:
    """List the headers whose labels differ among these lines."""
    return [h for place, h in enumerate(labels.headers) if labels.sheet.text[place].nunique() > 1]


def chosen_matrix(stack: Stack, source: TableKeys, record: Record) -> tuple[Sheet, pd.DataFrame]:
    """Return the sheet and the body of the matrix that `where` chooses, or of the only one."""
    sheet, every = stack.sheet, stack.labels.sheet.text.index
    labels = filtered(stack.labels, source.conditions, record)
    if stack.by_gaps_alone and len(stack.headers) <= 1 and not source.where:
        record.warn(
            f"The parts between the blank lines of {sheet.name} are taken as one field. If each is "
            f"a trial of its own, add `split_by: {MATRIX}`."
        )
    else:
        _refuse_several(labels, source, stack.by_gaps_alone)
    own = labels.sheet.text.index
    if not (source.where or stack.label_columns or (stack.headers[1:] < own.max()).any()):
        return sheet, stack.body
    header = stack.headers[stack.headers < own[0]][-1:]
    record.left_out(stack.headers.difference(header), "column labels")
    elsewhere = every.union(stack.headers).difference(own.union(header))
    body = stack.body.loc[header.union(own)]
    values = body.drop(columns=stack.label_columns)
    if values.shape[1] == 0:
        raise InputError(f"{sheet.name} has labels but no values. Check `layout` and the file.")
    if source.totals is not False:
        totals = body.loc[own, stack.label_columns].apply(has_total_word).any(axis=1)
        for line in own[totals]:
            record.warn(f"Line {line} is a total, and is left out. If not, add `totals: false`.")
        record.left_out(own[totals], "a total")
        values = values.drop(own[totals])
    if source.row_labels is not False:
        _refuse_repeated_rows(values.drop(header), sheet.name)
    return sheet.lines(~sheet.text.index.to_series().isin(elsewhere)), values


def _refuse_several(labels: Table, source: TableKeys, by_gaps_alone: bool) -> None:
    """Refuse to join matrices, unless `where` lists them."""
    chosen = set(map(joined, source.where))
    if not (apart := [each for each in varying_headers(labels) if joined(each) not in chosen]):
        return
    groups = labels.sheet.text[[labels.headers.index(each) for each in apart]].drop_duplicates()
    names = ["-".join(group) for group in groups.to_numpy()]
    first = ", ".join(f"{key}: {label}" for key, label in zip(apart, groups.iloc[0], strict=True))
    split = apart[0] if len(apart) == 1 else f"[{', '.join(apart)}]"
    one_field = " If they are one field, delete the lines between them." if by_gaps_alone else ""
    if apart == [MATRIX] and not by_gaps_alone and source.row_labels is None:
        one_field = " If the first column holds values and not labels, add `row_labels: false`."
    raise InputError(
        f"{labels.sheet.name} has {len(names)} matrices ({listed(names)}), and the second starts "
        f"at line {groups.index[1]}. Add `split_by: {split}` to analyse each, or "
        f"`where: {{{first}}}` to choose one.{one_field}"
    )


def _refuse_repeated_rows(lines: pd.DataFrame, name: str) -> None:
    rows = _row_numbers(lines)
    if rows is not None and (starts := _starts_of_counts(rows)) is not None:
        raise InputError(
            f"{name}, line {lines.index[starts][1]}: the row labels start again, so this is not "
            "one field. Choose one matrix with `where`, or give each a label of its own."
        )


def _title_lines(body: pd.DataFrame) -> pd.Index:
    """Return the lines that have only a cell or two, and start with a word or are a year."""
    filled = (body != "").sum(axis=1)
    short = body[(filled <= _TITLE_CELLS) & (filled <= filled.max() / 2)]
    usual = {_stem(label) for label in body.iloc[:, 0].drop(short.index)}
    titles = []
    for line, cells in short.iterrows():
        words = cells[cells != ""]
        first = words.iloc[:1]
        is_word = not (looks_numeric(first.str.lstrip("<>≤≥ ")) | is_missing(first)).item()
        is_a_row_label = _stem(first.item()) in usual
        if re.fullmatch(_YEAR, " ".join(words)) or (is_word and not is_a_row_label):
            titles.append(line)
    return body.index[body.index.isin(titles)]


def _stem(label: str) -> str:
    """Return what the labels of rows have in common: R for R1, and a letter for any letter."""
    return "a" if re.fullmatch("[A-Za-z]", label) else re.sub(r"\d+", "", label)


def _header_lines(text: pd.DataFrame, source: TableKeys) -> pd.Index:
    """Return the first line if it labels the columns, and each line that repeats it."""
    if text.empty or text.shape[1] < 2 or source.column_labels is False:
        return text.index[:0]
    # The corner may hold the title of each matrix.
    top = text.iloc[0, 1:]
    top = top[top != ""]
    numbers = rough_numbers(top[looks_numeric(top)])
    words = (~is_missing(top)).sum() - len(numbers)
    steps = np.diff(numbers)
    fewest = 3 if looks_numeric(text.iloc[:1, 0]).item() else 2
    counts = len(steps) >= fewest and steps[0] != 0 and np.allclose(steps, steps[0])
    if not (source.column_labels or counts or words > len(top) / 2):
        return text.index[:0]
    cells = text[top.index].apply(lambda column: column.str.lower())
    same, empty = cells == top.str.lower(), cells == ""
    repeats = (same | empty).all(axis=1) & (same.sum(axis=1) >= 2)
    return text.index[:1].union(text.index[repeats])


def _label_columns(
    lines: pd.DataFrame, names: pd.Series, source: TableKeys
) -> dict[int, pd.Series]:
    """Return the columns that say which matrix a line is of, with a label on every line."""
    asked = set(map(joined, [*source.where, *source.split_columns]))
    usual = set(matching(names, GROUPS))
    found, leading = {}, source.row_labels is not False
    for column, name in names.items():
        leading = leading and not matching([name], ROW_OR_COLUMN)
        if not (leading or name in usual or joined(name) in asked):
            continue
        cells = lines[column]
        if not (cells != "").any():
            continue
        # A label that is given once holds for the lines below it, as in merged cells.
        labels = cells.mask((cells == "") | has_total_word(cells)).ffill().fillna("")
        repeated = name in usual and labels.value_counts().median() > 1
        if joined(name) in asked or repeated or (leading and _are_runs_of_labels(labels)):
            found[column] = labels
        else:
            leading = False
    return found


def _are_runs_of_labels(labels: pd.Series) -> bool:
    """Return whether words, or rising whole numbers, each stand beside several lines."""
    run = (labels != labels.shift()).fillna(True).astype(bool).cumsum()
    heads, lengths = labels.groupby(run).first(), labels.groupby(run).size()
    given = heads[heads != ""]
    if given.empty or lengths.median() < _FEWEST_LINES or is_missing(given).any():
        return False
    if not looks_numeric(heads.str.lstrip("<>≤≥ ")).any():
        return True
    whole = heads.str.fullmatch("[1-9][0-9]*").all() and lengths.min() >= _FEWEST_LINES
    return bool(whole and len(heads) > 1 and (np.diff(rough_numbers(heads)) > 0).all())


def _by_the_lines_between(
    sheet: Sheet, lines: pd.DataFrame, headers: pd.Index, source: TableKeys
) -> tuple[pd.Series, bool]:
    """Label each line by its matrix's title or number, and say if only gaps set them apart.

    A matrix starts where the row labels start again, or else after any lines without values.
    """
    rows = _row_numbers(lines) if source.row_labels is not False else None
    places = sheet.text.index.get_indexer(lines.index)
    again = None if rows is None else _starts_of_counts(rows)
    starts = np.diff(places, prepend=-2) > 1 if again is None else again
    part = pd.Series(np.cumsum(starts), lines.index)
    after = np.append(0, places[:-1] + 1)
    spans = zip(after[starts], places[starts], strict=True)
    titles = [_title(sheet.text.iloc[start:end], headers) for start, end in spans]
    heights = part.value_counts()
    if len(titles) > 1 and all(titles) and len(set(titles)) == len(titles) and heights.min() > 1:
        return part.map(dict(enumerate(titles, 1))), False
    if again is not None:
        return part.astype(str), False
    sizable = (heights >= _FEWEST_LINES) & (heights * lines.shape[1] >= limits.MIN_OBSERVATIONS)
    headed = (headers[1:] < lines.index[-1]).any()
    # Rows that are numbered on through a gap are of one field.
    if rows is None and (headed or (sizable.sum() > 1 and sizable.mean() > 0.5)):
        return part.astype(str), True
    return pd.Series("1", lines.index), False


def _starts_of_counts(rows: pd.Series) -> Mask | None:
    """Mark the first line of each count of the rows, if there are several counts."""
    numbers = rows.dropna()
    steps = numbers.diff()
    onward = steps * np.sign(steps.median())
    starts = onward.isna() | ((onward < 0) & numbers.duplicated())
    shortest = starts.cumsum().value_counts().min()
    # Small counts of insects or weeds can alternate as 0, 1, 0, 1.
    long_enough = shortest >= (2 if numbers.min() > 0 else _FEWEST_LINES)
    if starts.sum() < 2 or not long_enough or not (onward[~starts] > 0).all():
        return None
    found = starts.reindex(rows.index, fill_value=False).to_numpy(bool)
    return found if found[0] else None


def _row_numbers(lines: pd.DataFrame) -> pd.Series | None:
    """Return the numbers of the rows, if the first column counts them."""
    used = lines.columns[lines.iloc[0] != ""]
    cells = lines[used[0]] if len(used) else pd.Series("", lines.index)
    cells = cells[~has_total_word(cells)]
    numbers = counted(cells)
    if numbers is None:
        return None
    steps = numbers.diff().dropna()
    counts = (steps == 1).mean() > 0.5 or (steps == -1).mean() > 0.5
    return numbers.reindex(lines.index) if counts else None


def _title(above: pd.DataFrame, headers: pd.Index) -> str:
    """Return the last title among the lines above a matrix, or else the corner of its header."""
    in_header = above.index.isin(headers)
    titles = [" ".join(filter(None, cells)).strip("#: ") for cells in above[~in_header].to_numpy()]
    corners = above[in_header].iloc[:, 0].tolist()
    return next(filter(None, [*titles[::-1], *corners]), "")

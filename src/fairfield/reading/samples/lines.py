"""The lines of a file of results, with their numbers and their labels."""

from dataclasses import replace

import pandas as pd

from fairfield.keys.table import GEOMETRY, TableKeys
from fairfield.reading.detect.sheet import Sheet
from fairfield.reading.parse.angles import are_angles
from fairfield.reading.parse.counting import given_once
from fairfield.reading.parse.groups import warn_of_merged_groups
from fairfield.reading.parse.long_table import Lines, place_column
from fairfield.reading.parse.measurements import measurements
from fairfield.reading.parse.numbers import NumberReader
from fairfield.reading.parse.spellings import plain_names, usual_spellings
from fairfield.reading.parse.table import Table, filtered, labelled_only, records_only
from fairfield.reading.parse.totals import without_totals
from fairfield.reading.parse.traits import find_values
from fairfield.reading.samples.keys import lists_trees, value_headers
from fairfield.reading.samples.sheet import line_names
from fairfield.reading.samples.visits import campaigns, in_time_order, split_headers
from fairfield.shared import limits
from fairfield.shared.errors import InputError
from fairfield.shared.georeference import WGS84
from fairfield.shared.record import Record
from fairfield.shared.usual_headers import VISITS, YEARS, matching

LABELS = ("place", "stratum", "composite", "visit")
_MEASURES = ("diameter", "weight", "area")
_OF_A_TREE = r".*(species|taxon|genus|status|alive|dead).*|spp?\.?"
_TIMES = rf"{YEARS}|{VISITS}|.*date.*|census.*"


def read_results(sheet: Sheet, source: TableKeys, record: Record) -> Lines:
    """Read the columns that the config names. A blank label is "", and visits are ordered."""
    table = result_table(sheet, source, record)
    if len(table.sheet.text) > limits.POINTS:
        raise InputError(f"{sheet.name} has over {limits.POINTS:,} lines, the limit. Split it.")
    of_trees = _conditions_on_trees(table, source)
    of_lines = {key: own for key, own in source.conditions.items() if key not in of_trees}
    table = filtered(table, of_lines, record)
    warn_of_merged_groups(table, source, record)
    numbers, frame = NumberReader(table.sheet, source, record), table.sheet.text[[]].copy()
    if of_trees:
        frame["counted"] = frame.index.isin(filtered(table, of_trees, record).sheet.text.index)
    at = {key: table.column(h, f"columns.{key}") for key, h in _headers(sheet, source).items()}
    for key, column in at.items():
        if key in LABELS:
            frame[key] = _labels(table, column, key, record)
        elif key in _MEASURES:
            frame[key] = measurements(table, column, source, record).values
        elif key in ("x", "y"):
            frame[key] = place_column(table, key, column, numbers, record)
        else:
            frame[key] = numbers.places([column], f"column '{table.headers[column]}'")[:, 0]
    columns = [table.column(header, "columns.value") for header in value_headers(source)]
    if len({*columns, *at.values()}) < len(columns) + len(at):
        raise InputError("`columns` names one column twice. Give each key a column of its own.")
    values = [measurements(table, column, source, record).values for column in columns]
    if isinstance(source.columns.visit, list):
        frame = _in_long_form(frame, values, source.columns.visit, sheet.name)
    else:
        frame = frame.assign(value=values[0]) if values else frame
        frame = frame.join(numbers.limits(columns[0], "the values")) if values else frame
        if "visit" in frame:
            frame["visit"] = frame.visit.replace(campaigns(frame, record))
            visits = [visit for visit in frame.visit.unique() if visit]
            frame["visit"] = _ordered(frame.visit, in_time_order(visits, sheet.name))
    angles = "x" in at and are_angles(table.sheet.text[at["x"]])
    return Lines(frame, table, WGS84 if angles else "" if source.columns.x else sheet.crs or "")


def _conditions_on_trees(table: Table, source: TableKeys) -> dict[str, list[str]]:
    """Return the conditions that choose among a plot's trees. A plot with none of them stays."""
    if not (lists_trees(source) and source.columns.place):
        return {}
    marks = filter(None, [source.columns.place, source.columns.visit])
    plots = table.sheet.text.groupby([table.column(str(header), "columns") for header in marks])

    def is_of_trees(header: str) -> bool:
        varies = plots[table.column(header, "where")].nunique().max() > 1
        return bool(matching([header], _OF_A_TREE) or (varies and not matching([header], _TIMES)))

    return {header: own for header, own in source.conditions.items() if is_of_trees(header)}


def result_table(sheet: Sheet, source: TableKeys, record: Record) -> Table:
    """Find the table, and leave out its notes and totals."""
    headers, wanted = _headers(sheet, source), value_headers(source)
    table = find_values(sheet, list(headers.values()), wanted, record)
    at = {key: table.column(header, f"columns.{key}") for key, header in headers.items()}
    values = [table.column(header, "columns.value") for header in wanted]
    values += [at[key] for key in _MEASURES if key in at]
    ids = [at[key] for key in ("place", "composite", "stratum") if key in at][:1]
    table = without_totals(table, source, record)
    if "x" in at and "place" not in at:
        table = records_only(table, [at["x"], at["y"]], values, record)
    else:
        table = labelled_only(table, ids, values, record)
    if table.sheet.text.empty:
        raise InputError(f"{sheet.name} has no line with results in those `columns`. Check them.")
    for key in () if source.sample_sheet else at.keys() & set(LABELS):
        table = _carried_down(table, at[key], record)
    return table


def _headers(sheet: Sheet, source: TableKeys) -> dict[str, str]:
    named = {key: h for key, h in source.columns if isinstance(h, str) and key != "value"}
    return GEOMETRY | named if sheet.crs is not None else named


def _carried_down(table: Table, column: int, record: Record) -> Table:
    cells = table.sheet.text[column]
    if not given_once(cells, repeats=False):
        return table
    record.warn(
        f"Column '{table.headers[column]}' gives each label once, as merged cells do. The labels "
        f"are carried down to the {(cells == '').sum():,} lines that have none."
    )
    text = table.sheet.text.copy()
    text[column] = cells.mask(cells == "").ffill()
    return replace(table, sheet=replace(table.sheet, text=text))


def _labels(table: Table, column: int, key: str, record: Record) -> pd.Series:
    cells = table.sheet.text[column].astype("str").str.removeprefix("'")
    cells = plain_names(cells.mask(cells.isin(["NA", "#N/A", "NULL", "NaN", "nan"]), ""))
    # Plots 1.1 and 1.10 are two, and each has its own lines.
    if key == "place" and cells.str.fullmatch(r"\d+\.\d*[1-9]0*|").all():
        return cells
    what = f"column '{table.headers[column]}'"
    return cells.map(usual_spellings(cells, None, what, record, sisters=False)).astype("str")


def _in_long_form(
    frame: pd.DataFrame, values: list[pd.Series], headers: list[str], name: str
) -> pd.DataFrame:
    """Give each visit's column its own lines. Those of one line are of one place."""
    if "place" not in frame and "x" not in frame and "composite" not in frame:
        frame = frame.assign(place=line_names(frame.index))
    visits = split_headers(headers)[1]
    each = [frame.assign(value=own, visit=v) for own, v in zip(values, visits, strict=True)]
    long = pd.concat(each)
    return long.assign(visit=_ordered(long.visit, in_time_order(visits, name)))


def _ordered(labels: pd.Series, order: list[str]) -> pd.Categorical:
    return pd.Categorical(labels.mask(labels == ""), order, ordered=True)

"""Places and values from a long table, one line to an observation."""

from dataclasses import dataclass, replace

import pandas as pd

from fairfield.keys.table import GEOMETRY, MEASURES, TableKeys
from fairfield.reading.detect.formats import Content, as_sheet
from fairfield.reading.parse.angles import are_angles, has_nmea_angles, in_degrees
from fairfield.reading.parse.counting import counted, given_once, rows_and_columns
from fairfield.reading.parse.groups import warn_of_merged_groups
from fairfield.reading.parse.labels import label_columns
from fairfield.reading.parse.matrix_stack import find_stack
from fairfield.reading.parse.measurements import measurements, values_in
from fairfield.reading.parse.numbers import NumberReader, is_missing, looks_numeric
from fairfield.reading.parse.table import Table, filtered, labelled_only, records_only
from fairfield.reading.parse.totals import without_totals
from fairfield.reading.parse.traits import find_values
from fairfield.shared import limits
from fairfield.shared.errors import InputError
from fairfield.shared.georeference import WGS84
from fairfield.shared.labels import label_key
from fairfield.shared.record import Record


@dataclass(frozen=True)
class Lines:
    """The records of a table. ``frame`` has the keys of ``columns``, and lines as its index.

    ``crs`` is what the file itself says of x and y, if anything. Only dates have a ``value_unit``.
    """

    frame: pd.DataFrame
    table: Table
    crs: str
    value_unit: str = ""

    @property
    def name(self) -> str:
        return self.table.sheet.name


def read_lines(
    content: Content, source: TableKeys, record: Record, may_be_dates: bool = False
) -> Lines:
    table, places, values = _records(content, source, record)
    name = table.sheet.name
    if len(table.sheet.text) > limits.POINTS and source.layout != "grid":
        raise InputError(f"{name} has over {limits.POINTS:,} points, the limit. Split it.")
    numbers = NumberReader(table.sheet, source, record)
    frame = pd.DataFrame(
        {key: place_column(table, key, at, numbers, record) for key, at in places.items()},
        table.sheet.text.index,
    )
    measured = [
        (key, table.column(header, f"columns.{key}"))
        for key, header in source.columns
        if header and key in MEASURES
    ]
    value_unit = ""
    if values:
        frame["value"], value_unit = values_in(table, source, record, may_be_dates)
    for key, column in measured:
        frame[key] = measurements(table, column, source, record).values
    for key, column in places.items():
        lost = frame[key].isna() & (frame["value"].notna() if values else True)
        if lost.any() and source.layout not in ("yield_map", "areas"):
            raise InputError(
                f"{name}, line {lost.idxmax()} has no '{table.headers[column]}', so it has "
                "no place in the field. Fill it in, or delete the line."
            )
    if measure := next((key for key in ("value", "flow") if key in frame), None):
        frame = frame.assign(**label_columns(table, source, frame[measure].notna(), record))
    warn_of_merged_groups(table, source, record)
    if source.numbering and frame.get("plot") is not None:
        frame = rows_and_columns(frame.pop("plot"), source.numbering, name).join(frame)
    angles = "x" in places and are_angles(table.sheet.text[places["x"]])
    own = "" if source.columns.x else table.sheet.crs or ""
    return Lines(frame, table, WGS84 if angles else own, value_unit)


def place_column(
    table: Table, key: str, column: int, numbers: NumberReader, record: Record
) -> pd.Series:
    cells, what = table.sheet.text[column], f"column '{table.headers[column]}'"
    if key in ("x", "y") and are_angles(cells):
        nmea = has_nmea_angles(table.sheet.text)
        form = "degrees and minutes as in NMEA" if nmea else "degrees, minutes and seconds"
        record.detected(f"The {what} has {form}.")
        return in_degrees(cells.mask(is_missing(cells), ""), key, what, table.sheet.name, nmea)
    worded = key not in ("x", "y") and not (looks_numeric(cells) | is_missing(cells)).all()
    if worded and (found := counted(cells.mask(cells == "NA", ""))) is not None:
        last = found.idxmax()
        record.detected(f"The {what} counts by labels: '{cells[last]}' is {found[last]:.0f}.")
        return found
    return pd.Series(numbers.places([column], what)[:, 0], cells.index)


def split_labels(content: Content, source: TableKeys) -> list[dict[str, str]]:
    """List the groups that `split_by` makes, in order, each as its label in each column."""
    if source.layout == "matrix":
        table = filtered(find_stack(content, source).labels, source.conditions, Record())
    elif source.field_book:
        table = table_by_ids(content, source, Record())
    else:
        table, _, _ = _records(content, source, Record())
    return groups_in(table, source)


def groups_in(table: Table, source: TableKeys) -> list[dict[str, str]]:
    columns = [table.sheet.text[table.column(key, "split_by")] for key in source.split_columns]
    for header, cells in zip(source.split_columns, columns, strict=True):
        if (blank := is_missing(cells)).any():
            raise InputError(
                f"{table.sheet.name}, line {blank.idxmax()} has no '{header}' (`split_by`). "
                "Fill it in."
            )
    groups = {}
    for labels in sorted(set(zip(*columns, strict=True))):
        # Numbers come before words.
        order = tuple((isinstance(key, str), key) for key in map(label_key, labels))
        groups[order] = dict(zip(source.split_columns, labels, strict=True))
    return [groups[order] for order in sorted(groups)]


def table_by_ids(content: Content, source: TableKeys, record: Record) -> Table:
    """Return the records of a harvest whose plots are known by the ids of a field book."""
    covariates = source.columns.covariates or ()
    sheet = as_sheet(content)
    table = find_values(sheet, [source.id_header], source.value_columns, record, covariates)
    ids = table.column(source.id_header, "columns.plot")
    values = [table.column(header, "columns.value") for header in source.value_columns]
    return labelled_only(without_totals(table, source, record), [ids], values, record)


def _records(
    content: Content, source: TableKeys, record: Record
) -> tuple[Table, dict[str, int], list[int]]:
    sheet = as_sheet(content)
    headers = {key: getattr(source.columns, key) or GEOMETRY[key] for key in source.position_keys}
    if headers == GEOMETRY and sheet.crs is None:
        raise InputError(
            f"{sheet.name} is a table, so it has no coordinates of its own. Name them, as in "
            "`columns: {x: HEADER, y: HEADER, …}`."
        )
    wanted = [*headers.values(), *source.value_columns]
    known_by, covariates = list(headers.values()) or source.factors, source.columns.covariates or ()
    table = find_values(sheet, known_by, source.value_columns, record, covariates)
    places = {key: table.column(header, f"columns.{key}") for key, header in headers.items()}
    values = [table.column(header, "columns.value") for header in source.value_columns]
    if len({*places.values(), *values}) < len(wanted):
        raise InputError("`columns` names one column twice. Give each key a column of its own.")
    table = without_totals(table, source, record)
    if places:
        table = records_only(table, list(places.values()), values, record)
    if source.factors:
        labels = sorted({table.column(header, key) for header, key in _label_headers(source)})
        table = labelled_only(table, labels, [*values, *places.values()], record)
    if table.sheet.text.empty:
        raise InputError(
            f"{table.sheet.name} has no line with numbers in those `columns`. Check them."
        )
    table = _carried_down(table, source, record)
    return filtered(table, source.conditions, record), places, values


def _label_headers(source: TableKeys) -> list[tuple[str, str]]:
    """Return the header and the key of each column that labels a trial's plots."""
    keys = ["replicate", "block", *(["plot"] if source.numbering is None else [])]
    keyed = [(getattr(source.columns, key), f"columns.{key}") for key in keys]
    keyed += [(header, "columns.treatment") for header in source.factors]
    return [(header, key) for header, key in keyed if header]


def _carried_down(table: Table, source: TableKeys, record: Record) -> Table:
    """Copy a label that is given once for several lines, as in a merged cell, to all of them."""
    keyed = [(source.columns.row, "columns.row"), (source.columns.col, "columns.col")]
    keyed += _label_headers(source)
    recurring = {key for _, key in keyed}
    keyed += [(source.columns.season, "columns.season"), *((h, "where") for h in source.where)]
    for header, key in [*keyed, *((header, "split_by") for header in source.split_columns)]:
        if not header:
            continue
        column, sheet = table.column(header, key), table.sheet
        if given_once(cells := sheet.text[column], repeats=key in recurring):
            record.warn(
                f"Column '{header}' gives each label once, as merged cells do. The labels are "
                f"carried down to the {(cells == '').sum():,} lines that have none."
            )
            text = sheet.text.copy()
            text[column] = cells.mask(cells == "").ffill()
            table = replace(table, sheet=replace(sheet, text=text))
    return table

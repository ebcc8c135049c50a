"""Places and values from a long table, one line to an observation."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from fairfield import limits
from fairfield.config.source import Source
from fairfield.errors import InputError
from fairfield.reading.degrees import look_like_degrees, projected
from fairfield.reading.files import read_sheet
from fairfield.reading.numbers import NumberReader, is_missing, without_codes
from fairfield.reading.record import Record
from fairfield.reading.sheet import letter_number
from fairfield.reading.table import (
    LETTERS,
    Table,
    filtered,
    find_table,
    label_key,
    records_only,
)


@dataclass(frozen=True)
class Lines:
    """The records of a table. ``frame`` has the keys of ``columns``, and lines as its index."""

    frame: pd.DataFrame
    table: Table

    @property
    def name(self) -> str:
        return self.table.sheet.name


def read_lines(path: Path, source: Source, record: Record) -> Lines:
    table, places, values = _records(path, source, record)
    if len(table.sheet.text) > limits.POINTS and source.layout != "grid":
        raise InputError(f"{path.name} has over {limits.POINTS:,} points, the limit. Split it.")
    numbers = NumberReader(table.sheet, source.decimal, source.missing, record)
    frame = pd.DataFrame(index=table.sheet.text.index)
    for key, column in places.items():
        cells = table.sheet.text[column]
        if key in ("row", "col") and cells.str.fullmatch(LETTERS).all():
            record.detected(f"Column '{table.headers[column]}' counts by letters: A is 1.")
            frame[key] = cells.map({word: letter_number(word) for word in cells.unique()}).astype(
                float
            )
        else:
            frame[key] = numbers.read([column], f"column '{table.headers[column]}'")[:, 0]
    for column in values:
        what = f"column '{table.headers[column]}'"
        found = numbers.read([column], what)[:, 0]
        frame["value"] = without_codes(found, source.missing, f"{what} of {path.name}")
    for key, column in places.items():
        lost = frame[key].isna() & (frame["value"].notna() if values else True)
        if lost.any():
            raise InputError(
                f"{path.name}, line {lost.idxmax()} has no '{table.headers[column]}', so it has "
                "no place in the field. Fill it in, or delete the line."
            )
    if source.coordinates == "degrees":
        frame = projected(frame, path.name, record)
    elif (
        source.columns.x
        and not source.coordinates
        and look_like_degrees(frame, source.columns.x, source.columns.y or "")
    ):
        record.warn(
            "The coordinates look like longitude and latitude, in which distances mean little. "
            "If they are, add `coordinates: degrees`; if not, `coordinates: lengths`."
        )
    return Lines(frame, table)


def split_labels(path: Path, source: Source) -> list[str]:
    """The distinct values of the `split_by` column, in order."""
    table, _, _ = _records(path, source, Record())
    cells = table.sheet.text[table.column(source.split_by or "", "split_by")]
    if (blank := is_missing(cells)).any():
        raise InputError(
            f"{path.name}, line {blank.idxmax()} has no '{source.split_by}' (`split_by`). "
            "Fill it in."
        )
    labels = {label_key(cell): cell for cell in sorted(cells.unique())}
    return [labels[key] for key in sorted(labels, key=lambda key: (isinstance(key, str), key))]


def _records(path: Path, source: Source, record: Record) -> tuple[Table, dict[str, int], list[int]]:
    headers = {key: getattr(source.columns, key) for key in source.position_keys}
    wanted = [*headers.values(), *source.value_columns]
    labels = [x for v in source.where.values() for x in ([v] if isinstance(v, str) else v)]
    sheet = read_sheet(path, source, [*wanted, *source.where, *labels], record)
    table = find_table(sheet, wanted, record)
    places = {key: table.column(header, f"columns.{key}") for key, header in headers.items()}
    values = [table.column(header, "columns.value") for header in source.value_columns]
    if len({*places.values(), *values}) < len(wanted):
        raise InputError("`columns` names one column twice. Give each key a column of its own.")
    table = records_only(table, list(places.values()), values, record)
    if table.sheet.text.empty:
        raise InputError(f"{path.name} has no line with numbers in those `columns`. Check them.")
    return filtered(table, source.where, record), places, values

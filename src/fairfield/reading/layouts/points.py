"""A line for each of some scattered samples."""

from fairfield.keys import KeyedError
from fairfield.reading.degrees import in_lengths
from fairfield.reading.layout import TABLE_KEYS, Layout, Placed, require_columns
from fairfield.reading.parse.long_table import Lines, read_lines
from fairfield.reading.record import Record
from fairfield.reading.source import Source


def validate(source: Source) -> None:
    require_columns(source, "x", "y", "value")
    if source.trend == "rows_and_columns":
        raise KeyedError("points have no rows or columns. Choose a polynomial.", "trend")


def place(lines: Lines, source: Source, record: Record) -> Placed:
    points, where = in_lengths(lines.frame, source, lines.name, record)
    record.left_out(points.index[points["value"].isna()], "no value")
    ordered = points.dropna().sort_values(["y", "x", "value"])
    return Placed(
        ordered.reset_index(drop=True), source.support, lines=ordered.index, georeference=where
    )


LAYOUT = Layout(TABLE_KEYS | {"plot_step"}, validate, read_lines, place, scattered=True)

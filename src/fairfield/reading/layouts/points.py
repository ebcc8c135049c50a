"""A line for each of some scattered samples."""

from fairfield.keys.section import KeyedError
from fairfield.keys.source import Source
from fairfield.reading.coordinates import in_lengths
from fairfield.reading.dependence import refuse_bulked_samples
from fairfield.reading.layout import TABLE_KEYS, FileLayout, require_columns
from fairfield.reading.parse.long_table import Lines, read_lines
from fairfield.reading.strays import without_strays
from fairfield.shared.placed import Placed
from fairfield.shared.record import Record


def validate(source: Source) -> None:
    require_columns(source, "x", "y", "value", optional=("stratum",))
    if source.trend == "rows_and_columns":
        raise KeyedError("points have no rows or columns. Choose a polynomial.", "trend")


def place(lines: Lines, source: Source, record: Record) -> Placed:
    refuse_bulked_samples(lines)
    points, where, length_unit = in_lengths(lines.frame, lines.crs, source, lines.name, record)
    record.left_out(points.index[points["value"].isna()], "no value")
    points = points.dropna().sort_values(["y", "x", "value"])
    # A boundary says for itself what lies too far out.
    choice = source.strays or ("keep" if source.boundary else None)
    points = points[
        without_strays(points[["x", "y"]], lines.frame[["x", "y"]], choice, lines.name, record)
    ]
    units = points.reset_index(drop=True)
    return Placed(
        units, source.support, length_unit=length_unit, lines=points.index, georeference=where
    )


LAYOUT = FileLayout(
    TABLE_KEYS | {"plot_step", "strays"}, validate, read_lines, place, scattered=True
)

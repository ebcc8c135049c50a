"""A line for each of some scattered samples."""

from fairfield.keys.section import KeyedError
from fairfield.keys.source import Source
from fairfield.preparation.strays import without_strays
from fairfield.reading.coordinates import in_lengths
from fairfield.reading.layout import TABLE_KEYS, FileLayout, require_columns
from fairfield.reading.parse.covariates import read_with_covariates
from fairfield.reading.parse.long_table import Lines
from fairfield.shared.errors import InputError
from fairfield.shared.placed import Placed
from fairfield.shared.record import Record
from fairfield.shared.usual_headers import BAGS, matching


def validate(source: Source) -> None:
    require_columns(source, "x", "y", "value", optional=("stratum", "covariates"))
    if source.trend == "rows_and_columns":
        raise KeyedError("points have no rows or columns. Choose a polynomial.", "trend")


def place(lines: Lines, source: Source, record: Record) -> Placed:
    _refuse_bulked_samples(lines)
    points, where, length_unit = in_lengths(lines.frame, lines.crs, source, lines.name, record)
    record.left_out(points.index[points["value"].isna()], "no value")
    points = points.dropna(subset="value").sort_values(["y", "x", "value"])
    # A boundary says for itself what lies too far out.
    choice = source.strays or ("keep" if source.boundary else None)
    points = points[
        without_strays(points[["x", "y"]], lines.frame[["x", "y"]], choice, lines.name, record)
    ]
    units = points.reset_index(drop=True)
    return Placed(
        units, source.support, length_unit=length_unit, lines=points.index, georeference=where
    )


def _refuse_bulked_samples(lines: Lines) -> None:
    """Raise an InputError where each bag's one result stands beside all its cores."""
    table, values = lines.table, lines.frame["value"].dropna()
    for header in matching(table.headers, BAGS):
        bags = table.sheet.text.loc[values.index, table.headers.index(header)]
        own = values[bags != ""].groupby(bags)
        if own.ngroups > 1 and own.size().median() > 1 and (own.nunique() == 1).all():
            raise InputError(
                f"{lines.name} has {len(values):,} cores but only {own.ngroups:,} results, one for "
                f"each '{header}', so its lines are not independent samples. Give `purpose: "
                f"estimate` with `columns: {{composite: {header}, …}}`."
            )


LAYOUT = FileLayout(
    TABLE_KEYS | {"plot_step", "strays"}, validate, read_with_covariates, place, scattered=True
)

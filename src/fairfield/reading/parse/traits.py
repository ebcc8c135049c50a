"""A table with a line for each plot and trait, as the Field Book app's database export has."""

from collections.abc import Sequence
from dataclasses import replace

from fairfield.reading.detect.sheet import Sheet
from fairfield.reading.parse.table import (
    Table,
    filtered,
    find_table,
    header_line,
    joined,
    top_lines,
)
from fairfield.shared.labels import folded
from fairfield.shared.record import Record
from fairfield.shared.usual_headers import matching

# The column that names the trait, as the app's versions and R's long tables call it.
_TRAIT_HEADERS = ("trait", "observation_variable_name", "variable")
_VALUE = "value"


def trait_column(headers: Sequence[str]) -> str | None:
    """Return the header that names the trait, if these are the headers of a table in long form."""
    named = matching(headers, *_TRAIT_HEADERS) if _VALUE in map(folded, headers) else []
    return next(iter(named), None)


def find_values(
    sheet: Sheet,
    places: Sequence[str],
    values: Sequence[str],
    record: Record,
    covariates: Sequence[str] = (),
) -> Table:
    """Find the table, in wide or long form, and give each value and covariate a column."""
    wide = header_line(sheet, [*places, *values])
    long = (folded(header) for _, cells in top_lines(sheet) if (header := trait_column(cells)))
    if wide or not values or not (trait := next(long, None)):
        return find_table(sheet, [*places, *values], record)
    table = find_table(sheet, [*places, trait, _VALUE], record)
    if as_traits := [h for h in covariates if joined(h) not in map(joined, table.headers)]:
        filtered(table, {trait: as_traits}, Record(), "columns.covariates")
    values = [*values, *as_traits]
    table = filtered(table, {trait: values}, record, "columns.value")
    record.detected(f"There is a line for each plot and trait, and '{values[0]}' is taken.")
    column, text, typed = table.column(_VALUE, "value"), table.sheet.text.copy(), table.sheet.typed
    traits = text[table.column(trait, "trait")].map(folded)
    typed = None if typed is None else typed.copy()
    for place, name in enumerate(values, len(table.headers)):
        text[place] = text[column].where(traits == folded(name), "")
        if typed is not None:
            typed[place] = typed[column].where(traits == folded(name))
    return Table(replace(table.sheet, text=text, typed=typed), [*table.headers, *values])

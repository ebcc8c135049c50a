"""From the lines of a harvest to one line for each plot: counts out of a total, and visits."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from fairfield.keys.source import Source
from fairfield.reading.harvests.subsamples import averaged, shared_by_each_plot
from fairfield.reading.parse.labels import labels_in
from fairfield.reading.parse.measurements import measurements
from fairfield.reading.parse.table import Table
from fairfield.shared.errors import InputError
from fairfield.shared.labels import VISIT, label_key
from fairfield.shared.placed import check_transformable
from fairfield.shared.record import Record


def one_line_for_each_plot(
    lines: pd.DataFrame, plots: pd.Series, table: Table, source: Source, record: Record
) -> pd.DataFrame:
    """Return each plot's first line. ``lines`` have a value, and ``plots`` tells which are one.

    Each visit gets a column of its own, and the plot's value is their mean.
    """
    if not source.columns.visit:
        return averaged(_as_proportions(lines, table, source, record), plots, table, source, record)
    by_visit, first_lines, notes = {}, dict[str, object](), record
    for visit, own in _visits(lines, table, source, record):
        own = averaged(_as_proportions(own, table, source, record), plots, table, source, notes)
        first_lines[VISIT + visit] = next(iter(own.index), "")
        by_visit[VISIT + visit] = own.set_axis(plots.loc[own.index])
        # One visit's subsamples show how all were read.
        notes = Record() if "subsamples" in own else notes
    wide = pd.DataFrame({key: own["value"] for key, own in by_visit.items()})
    if wide.shape[1] > 1 and wide.count(axis=1).median() < 2:
        raise InputError(
            f"in {table.sheet.name}, most plots have a value at only one visit. `columns.visit` is "
            "for the same plots, measured again: give them the same places, blocks and numbers "
            "each time. For new plots in each year, name the column as `columns.year`."
        )
    _refuse_rare_visits(wide, first_lines, table)
    found = {"value": wide.mean(axis=1), **wide}
    if source.columns.out_of:
        found["out_of"] = pd.concat(own.out_of for own in by_visit.values()).groupby(level=0).sum()
    kept = plots.loc[lines.index][lambda own: own.isin(wide.index)]
    first = shared_by_each_plot(lines.loc[kept.index], kept)[~kept.duplicated()]
    record.detected(f"{len(first):,} plots were measured at {wide.shape[1]} visits.")
    return first.assign(**{key: kept.map(own) for key, own in found.items()})


def _refuse_rare_visits(wide: pd.DataFrame, first_lines: dict[str, object], table: Table) -> None:
    """Refuse a visit that half the plots lack, since their values would all be estimates."""
    counts = wide.count()
    if 2 * counts.min() <= len(wide):
        key = str(counts.idxmin())
        raise InputError(
            f"{table.sheet.name}, line {first_lines[key]}: only {counts[key]:,} of the "
            f"{len(wide):,} plots have a value for '{key.removeprefix(VISIT)}' (`columns.visit`). "
            "Give each visit one label, even if it took several days. Write 0 where there was "
            "nothing to harvest, or leave the visit out with `where`."
        )


def _visits(
    lines: pd.DataFrame, table: Table, source: Source, record: Record
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield each visit's lines, from a column of visits or from a column for each."""
    given = source.columns.visit
    if isinstance(given, str):
        needed = pd.Series(table.sheet.text.index.isin(lines.index), table.sheet.text.index)
        labels = labels_in(table, given, "columns.visit", needed, record).loc[lines.index]
        yield from ((str(visit), own) for visit, own in lines.groupby(labels, observed=True))
        return
    for header in given or ():
        values = measurements(table, table.column(header, "columns.visit"), source, record).values
        check_transformable(values, source.scale, table.sheet.name)
        if len(own := lines.assign(value=values).dropna(subset="value")):
            yield header, own


def _as_proportions(
    lines: pd.DataFrame, table: Table, source: Source, record: Record
) -> pd.DataFrame:
    """Divide each count by its total, which is a column or one number for all."""
    if not (given := source.columns.out_of):
        return lines
    counts, number = lines["value"], label_key(given)
    if isinstance(number, float) and given not in table.headers:
        totals = pd.Series(number, lines.index)
    else:
        column = table.column(given, "columns.out_of")
        totals = measurements(table, column, source, record).values.loc[lines.index]
    faults = (
        (totals.isna(), "has no total", "Fill it in, or empty the count"),
        (counts < 0, "is below 0", "Correct it, or list it under `missing`"),
        (counts > totals, "is above its total", "Correct one of them, or check the two `columns`"),
    )
    for wrong, fault, mend in faults:
        if wrong.any():
            line, more = wrong.idxmax(), wrong.sum() - 1
            total = f"{totals[line]:g} in " if np.isfinite(totals[line]) else ""
            raise InputError(
                f"{table.sheet.name}, line {line}{f' (and {more:,} more)' if more else ''}: the "
                f"count {counts[line]:g} {fault} ({total}`out_of: {given}`). {mend}."
            )
    if (totals > 1).all() and counts.max() <= 1 and (counts % 1).any():
        raise InputError(
            f"{table.sheet.name} has proportions already, and `columns.out_of` needs the counts. "
            "Name their column as `columns.value`."
        )
    if (parts := counts % 1 > 0).any():
        line = parts.idxmax()
        record.warn(
            f"{table.sheet.name}, line {line}: the count {counts[line]:g} is no whole number."
        )
    if (empty := totals == 0).any():
        record.left_out(lines.index[empty], "a total of 0")
        record.warn(f"{empty.sum():,} lines have 0 out of 0, and are taken as missing.")
    return lines.assign(value=counts / totals, out_of=totals)[~empty]

"""Several plants or readings to a plot, averaged into one line."""

import numpy as np
import pandas as pd

from fairfield.keys.source import Source
from fairfield.keys.table import TableKeys
from fairfield.reading.parse.table import Table
from fairfield.reading.parse.traits import trait_column
from fairfield.shared.labels import OTHER
from fairfield.shared.record import Record
from fairfield.shared.usual_headers import matching

_SUBSAMPLES = (
    r"((sub)?[\W_]?(sample|plant)|tree|vine|stem|tiller|leaf|ear|head|fruit|quadrat|core|reading"
    r"|measurement|obs|observation|pflanze|probe|plante|planta|muestra|amostra)"
    r"([\W_]?(id|no|nr|num|number|name)\.?)?"
)
# The Field Book app counts a plot's repeated readings of a trait in this column.
_APP_COUNTER = "number"


def subsample_counters(headers: list[str]) -> list[str]:
    """Return the headers of the columns that count a plot's plants, samples or readings."""
    return matching(headers, _SUBSAMPLES, *([_APP_COUNTER] if trait_column(headers) else []))


def subsample_headers(table: Table, source: TableKeys) -> list[str]:
    """Return those counters that the config does not take for measurements."""
    measured = [*source.value_columns, *(source.columns.covariates or ())]
    taken = {table.column(header, "columns") for header in measured}
    return subsample_counters([h for k, h in enumerate(table.headers) if k not in taken])


def averaged(
    lines: pd.DataFrame, plots: pd.Series, table: Table, source: Source, record: Record
) -> pd.DataFrame:
    """Return each plot's first line, with the mean of its values and the count of `subsamples`.

    The mean is taken on the scale of the transform, and transformed back; the `plain_mean` is then
    kept too. Counts and their totals are added up.
    """
    plots = plots.loc[lines.index]
    if plots.is_unique:
        return lines
    values = lines["value"].groupby(plots)
    transformed = pd.Series(source.scale.forward(lines["value"]), lines.index)
    means = source.scale.back(transformed.groupby(plots).transform("mean"))
    # Rounding must not make equal readings differ from plot to plot.
    means = np.clip(means, values.transform("min"), values.transform("max"))
    found = shared_by_each_plot(lines, plots).assign(
        value=means, subsamples=values.transform("size")
    )
    if "out_of" in lines:
        found["out_of"] = lines.out_of.groupby(plots).transform("sum")
        counts = (lines["value"] * lines.out_of).groupby(plots).transform("sum")
        found["value"] = (counts / found.out_of).clip(0, 1)
    elif source.scale.changes_values:
        found["plain_mean"] = values.transform("mean")
    found = found[~plots.duplicated()]
    _report(found.subsamples, _telling_apart(plots, table, source), table, source, record)
    return found


def shared_by_each_plot(lines: pd.DataFrame, plots: pd.Series) -> pd.DataFrame:
    """Empty the other columns where the lines of a plot differ in them."""
    others = lines[[key for key in lines if key.startswith(OTHER)]]
    return lines.assign(**others.where(others.groupby(plots).transform("nunique") == 1, ""))


def _telling_apart(plots: pd.Series, table: Table, source: TableKeys) -> list[str]:
    """Return the columns of plants or samples, or else a counter, that differ within each plot."""
    text = table.sheet.text.loc[plots.index]
    known = [text[table.headers.index(h)] for h in subsample_headers(table, source)]
    if known := [cells for cells in known if cells.groupby(plots).nunique().max() > 1]:
        return [table.headers[cells.name] for cells in known]
    value, most = table.column(source.value_columns[0], "columns.value"), plots.value_counts().max()
    counters = (
        header
        for place, header in enumerate(table.headers)
        if header and place != value and text[place].nunique() <= most
        if not pd.concat([plots, text[place]], axis=1).duplicated().any()
    )
    return list(counters)[:1]


def _report(
    counts: pd.Series, headers: list[str], table: Table, source: TableKeys, record: Record
) -> None:
    several = counts[counts > 1]
    each = " to ".join(map(str, sorted({several.min(), several.max()})))
    found = (
        f"Subsamples: {len(several):,} of the {len(counts):,} plots have {each} lines, the first "
        f"from line {several.index[0]}. Each plot's lines are averaged into one value."
    )
    if not headers:
        record.warn(f"{found} No column tells them apart, so check that no line was entered twice.")
        return
    named = " and ".join(f"'{header}'" for header in headers)
    found += f" They are told apart by {named}. To analyse each, add `split_by: {headers[0]}`."
    if headers[0] in subsample_headers(table, source):
        record.detected(found)
    else:
        record.warn(
            f"{found} If they are cuts, pickings or years, add `columns.visit: {headers[0]}`."
        )

"""Years, sites and crops that stand together in one table."""

import re

import pandas as pd

from fairfield.keys.table import TableKeys
from fairfield.reading.parse.table import Table
from fairfield.reading.parse.unnamed_treatments import warn_of_unnamed_treatments
from fairfield.shared import limits
from fairfield.shared.errors import listed
from fairfield.shared.labels import folded
from fairfield.shared.record import Record
from fairfield.shared.usual_headers import GROUPS, YEARS


def group_labels(table: Table) -> dict[str, list[str]]:
    """Return the labels of each column of groups. Labels with few lines each are not groups."""
    found = {}
    for place, header in enumerate(table.headers):
        if re.fullmatch(GROUPS, folded(header)):
            counts = pd.Series(table.sheet.text[place]).value_counts().drop("", errors="ignore")
            if len(counts) > 1 and counts.median() >= limits.MIN_OBSERVATIONS:
                found[header] = sorted(counts.index)
    return found


def warn_of_merged_groups(table: Table, source: TableKeys, record: Record) -> None:
    """Warn of groups and treatments that are merged, since the config does not name them."""
    text, named = table.sheet.text, set(map(folded, source.headers))
    season = source.columns.season and text[table.column(source.columns.season, "columns.season")]
    groups = group_labels(table)
    warn_of_unnamed_treatments(table, source, list(groups), record)
    for header, labels in groups.items():
        cells = text[table.headers.index(header)]
        by_season = isinstance(season, pd.Series) and cells.groupby(season).nunique().max() == 1
        if not (by_season or folded(header) in named):
            of_visits = source.columns.place and re.fullmatch(YEARS, folded(header))
            visits = (
                f" For the change between them, give `columns.visit: {header}`."
                if of_visits
                else ""
            )
            record.warn(
                f"Column '{header}' has {listed(labels)}, and they are merged as if one.{visits} "
                f"Add `split_by: {header}` to analyse each. To merge them, list all under `where`."
            )

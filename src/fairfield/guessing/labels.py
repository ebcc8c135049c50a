"""The columns that label a table's lines: its years, sites and other groups."""

import pandas as pd

from fairfield.guessing.guess import ColumnProfile
from fairfield.reading.lattice import separating_columns
from fairfield.reading.parse.groups import group_labels
from fairfield.shared.usual_headers import (
    CROPS,
    GROUPS,
    YEARS,
    matching,
)


def groups_of(profile: ColumnProfile, places: pd.DataFrame, of_yields: bool) -> list[str]:
    """Find the columns that separate repeated places, years or sites.

    Crops separate only yields, since one soil may lie under many crops.
    """
    named = list(group_labels(profile.table))
    found = []
    if places.duplicated().mean() > 0.2:
        found = [profile.table.headers[k] for k in separating_columns(places, profile.table)]
    for header in matching(named, YEARS, GROUPS):
        counts = of_yields or not matching([header], CROPS)
        if counts and header not in found and _varies_within(profile, header, found):
            found.append(header)
    return found


def _frame(profile: ColumnProfile, headers: list[str]) -> pd.DataFrame:
    return pd.DataFrame({place: profile.cells(header) for place, header in enumerate(headers)})


def _varies_within(profile: ColumnProfile, header: str, groups: list[str]) -> bool:
    combinations = len(_frame(profile, [*groups, header]).drop_duplicates())
    return combinations > (len(_frame(profile, groups).drop_duplicates()) if groups else 1)

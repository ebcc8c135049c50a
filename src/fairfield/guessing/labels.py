"""The columns that label a table's lines: its years, sites and other groups."""

import pandas as pd

from fairfield.guessing.guess import ColumnProfile
from fairfield.reading.lattice import separating_columns
from fairfield.reading.parse.groups import group_labels
from fairfield.reading.parse.headers import matching
from fairfield.shared.usual_headers import (
    BLOCKS,
    CROPS,
    GROUPS,
    LINES,
    PLOTS,
    REPLICATES,
    SITES,
    SUBPLOTS,
    SUBSAMPLES,
    TREATMENTS,
    YEARS,
)

_FEWEST_PLOTS = 4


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


def trials_in(profile: ColumnProfile, places: list[str]) -> list[str]:
    """Find the columns that separate trials, or repeated measurements of the same plots.

    Replicates, subsamples and treatments may share a place, and do not separate trials.
    """
    found: list[str] = []
    large = group_labels(profile.table)
    for header in matching(profile.headers, YEARS, SITES, CROPS):
        sizable = profile.cells(header).value_counts().median() >= _FEWEST_PLOTS
        counts = header in large if matching([header], CROPS) else sizable
        if counts and _varies_within(profile, header, found):
            found.append(header)
    if not places:
        return found
    within = matching(profile.headers, REPLICATES, BLOCKS, SUBSAMPLES, SUBPLOTS, TREATMENTS, LINES)
    marks = _frame(profile, [*found, *places, *within]).add_prefix("mark ")
    if marks.duplicated().mean() > 0.2:
        apart = [profile.table.headers[k] for k in separating_columns(marks, profile.table)]
        found += [header for header in apart if not matching([header], PLOTS)]
    return found


def _frame(profile: ColumnProfile, headers: list[str]) -> pd.DataFrame:
    return pd.DataFrame({place: profile.cells(header) for place, header in enumerate(headers)})


def _varies_within(profile: ColumnProfile, header: str, groups: list[str]) -> bool:
    combinations = len(_frame(profile, [*groups, header]).drop_duplicates())
    return combinations > (len(_frame(profile, groups).drop_duplicates()) if groups else 1)

"""The columns that label a table's lines: its years, sites and other groups."""

import pandas as pd

from fairfield.guessing.guess import Look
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


def groups_of(look: Look, places: pd.DataFrame, of_yields: bool) -> list[str]:
    """Find the columns that separate repeated places, years or sites.

    Crops separate only yields, since one soil may lie under many crops.
    """
    named = list(group_labels(look.table))
    found = []
    if places.duplicated().mean() > 0.2:
        found = [look.table.headers[k] for k in separating_columns(places, look.table)]
    for header in matching(named, YEARS, GROUPS):
        counts = of_yields or not matching([header], CROPS)
        if counts and header not in found and _varies_within(look, header, found):
            found.append(header)
    return found


def trials_in(look: Look, places: list[str]) -> list[str]:
    """Find the columns that separate trials, or repeated measurements of the same plots.

    Replicates, subsamples and treatments may share a place, and do not separate trials.
    """
    found: list[str] = []
    large = group_labels(look.table)
    for header in matching(look.headers, YEARS, SITES, CROPS):
        sizable = look.cells(header).value_counts().median() >= _FEWEST_PLOTS
        counts = header in large if matching([header], CROPS) else sizable
        if counts and _varies_within(look, header, found):
            found.append(header)
    if not places:
        return found
    within = matching(look.headers, REPLICATES, BLOCKS, SUBSAMPLES, SUBPLOTS, TREATMENTS, LINES)
    marks = _frame(look, [*found, *places, *within]).add_prefix("mark ")
    if marks.duplicated().mean() > 0.2:
        apart = [look.table.headers[k] for k in separating_columns(marks, look.table)]
        found += [header for header in apart if not matching([header], PLOTS)]
    return found


def _frame(look: Look, headers: list[str]) -> pd.DataFrame:
    return pd.DataFrame({place: look.cells(header) for place, header in enumerate(headers)})


def _varies_within(look: Look, header: str, groups: list[str]) -> bool:
    combinations = len(_frame(look, [*groups, header]).drop_duplicates())
    return combinations > (len(_frame(look, groups).drop_duplicates()) if groups else 1)

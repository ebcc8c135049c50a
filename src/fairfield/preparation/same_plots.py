"""Whether the seasons of a dataset are of the same plots, as pooling them assumes."""

import math
import re
from itertools import combinations

import numpy as np
import pandas as pd

from fairfield.shared.labels import folded
from fairfield.shared.record import Record
from fairfield.shared.usual_headers import SITES

# Seasons of one field have at least this share of their places, and of their treatments, in common.
_SHARED = 0.5
# The standard score at which the seasons' values show that they are of the same land.
_ALIKE = 3.0
# Of more seasons, the pairs among the first so many tell enough.
_MOST_COMPARED = 12


def doubt_other_plots(units: pd.DataFrame, header: str, record: Record) -> None:
    """Doubt seasons that seem to be separate trials. ``header`` is that of their column."""
    if "season" in units and units.season.nunique() > 1 and (sign := _sign(units, header)):
        record.doubt(
            f"`columns.season` pools the seasons of the same plots, but {sign}. For one plan from "
            f"several trials, name '{header}' as `columns.trial`."
        )


def _sign(units: pd.DataFrame, header: str) -> str:
    """Return the first sign that the plots are not the same, or "" if there is none."""
    names = [folded(str(name)) for name in units.season.unique()]
    if all(re.fullmatch(rf"({SITES})[\W_]*(\d+|[a-z])", name) for name in names):
        return "these are named as fields or trials"
    if re.fullmatch(SITES, folded(header)) and not _share_a_pattern(units):
        return f"'{header}' names fields or trials, whose values show no pattern in common"
    held = units.assign(held=1.0).pivot(index=["row", "col"], columns="season", values="held")
    pairs = list(combinations(held.columns[:_MOST_COMPARED], 2))
    overlaps = [
        (held[a] * held[b]).count() / (held[[a, b]].sum(axis=1) > 0).sum() for a, b in pairs
    ]
    if np.median(overlaps) < _SHARED:
        return "these have few places in common"
    if "treatment" not in units:
        return ""
    sown = units.astype({"treatment": "str"}).pivot(
        index=["row", "col"], columns="season", values="treatment"
    )
    same = np.median([(sown[a] == sown[b]).sum() / sown[a].count() for a, b in pairs])
    if same < _SHARED and not _share_a_pattern(units):
        return "these have other treatments at each place, and no pattern of the soil in common"
    return ""


def _share_a_pattern(units: pd.DataFrame) -> bool:
    """Test whether the same places are high in each season, apart from rows and columns."""
    left = units["value"].astype(float)
    for key in (key for key in ("treatment", "row", "col") if key in units):
        left = left - left.groupby([units.season, units[key]], observed=True).transform("mean")
    wide = units.assign(left=left).pivot(index=["row", "col"], columns="season", values="left")
    wide = wide.iloc[:, :_MOST_COMPARED]
    above = np.triu_indices(wide.shape[1], 1)
    shared = wide.notna().astype(int)
    scores = (wide.corr().to_numpy() * np.sqrt((shared.T @ shared).to_numpy()))[above]
    scores = scores[np.isfinite(scores)]
    return bool(len(scores) and scores.sum() / math.sqrt(len(scores)) > _ALIKE)

"""What may be wrong in a network: the names of its entries, a whole trial, or one mean."""

import re
from difflib import get_close_matches

import numpy as np
import pandas as pd

from fairfield.shared.errors import listed
from fairfield.shared.record import Record
from fairfield.trials.networks.stability import outlying_means

# The answer is doubtful if this share of the trials disagree with all the others.
_MANY_ODD = 0.05
# A trial may be in another unit if its mean is this many times the usual one, or such a part of it.
_FAR_ABOVE, _FAR_BELOW = 5, 1 / 8
# An outlier with this share of the squared residuals decides the answer.
_DECISIVE, _NAMED = 0.25, 3


def in_one_spelling(cells: pd.DataFrame, record: Record) -> pd.Series:
    """Join names that differ only in case, spaces or signs, unless some trial has both."""
    keys = cells.treatment.map(_loosely)
    usual: dict[str, str] = {}
    for _, own in cells[cells.treatment.groupby(keys).transform("nunique") > 1].groupby(keys):
        if not own.environment.duplicated().any():
            spellings = list(own.treatment.value_counts().index)
            usual |= dict.fromkeys(spellings, spellings[0])
            record.warn(f"{listed([repr(each) for each in spellings])} are taken for one entry.")
    names = cells.treatment.replace(usual)
    _warn_of_like_names(cells.environment.groupby(names).agg(set), record)
    return names


def _loosely(name: str) -> tuple[str, ...]:
    """Return a name's words and numbers.

    >>> _loosely("V-01") == _loosely("v 1"), _loosely("7.1") == _loosely("7.10")
    (True, False)
    """
    parts = re.findall(r"\d+(?:\.\d+)*|[^\W\d_]+|[+*#]", name.casefold())
    return tuple(part.lstrip("0") for part in parts) or (name,)


def _warn_of_like_names(trials_of: pd.Series, record: Record) -> None:
    """Warn of a name in only one trial, which lacks a common name with much the same letters."""
    counts = trials_of.map(len)
    common = trials_of[counts >= max(counts.max() / 2, 2)]
    numbers = common.index.str.replace(r"\D", "", regex=True)
    for name, [trial] in trials_of[counts == 1].items():
        alike = common[numbers == re.sub(r"\D", "", str(name))]
        lacking = [str(other) for other, own in alike.items() if trial not in own]
        for other in get_close_matches(str(name), lacking, 1, 0.8):
            record.warn(
                f"Only {trial} has '{name}', and it has no '{other}'. If they are one entry, spell "
                "them alike."
            )


def doubts_about_trials(trials: pd.DataFrame, lower_is_better: bool, record: Record) -> list[str]:
    """Name the trials that are odd, and return the doubts that they cast on the answer."""
    for own in trials[trials.failed].itertuples():
        record.warn(
            f"The trial {own.environment} seems to have failed: its CV is {own.cv:.0f}%, where "
            f"{trials.cv.median():.0f}% is usual. It counts by its own error. `where` can leave "
            "it out."
        )
    for own in trials[trials.disagrees].itertuples():
        record.warn(
            f"The trial {own.environment} disagrees with all the others: their correlation is "
            f"{own.correlation:.2f}, where {trials.correlation.median():.2f} is usual. Check that "
            "its entries were not mixed up. It is kept; `where` can leave it out."
        )
    groups = trials.groupby("group").environment.agg(list)
    if len(groups) > 1:
        each = [f"group {number:.0f} is {listed(own, 4)}" for number, own in groups.items()]
        record.warn(
            f"The trials fall into {len(groups)} groups with no entry in common, so entries are "
            f"compared only within a group: {'; '.join(each[:6])}. Sow some checks in all of them."
        )
    odd = list(trials.environment[trials.disagrees & (trials.disagrees.mean() >= _MANY_ODD)])
    doubts = [f"Check {listed(odd)}: the entries rank there as nowhere else."] if odd else []
    return doubts + _in_other_units(trials, lower_is_better, record)


def _in_other_units(trials: pd.DataFrame, lower_is_better: bool, record: Record) -> list[str]:
    """Doubt each trial with a far higher mean, unless lower is better, as for a disease."""
    usual, doubts = trials["mean"].quantile(0.5, interpolation="lower"), []
    for trial, mean in trials.set_index("environment")["mean"].items():
        if trials["mean"].min() > 0 and not _FAR_BELOW < mean / usual < _FAR_ABOVE:
            told = f"The mean of {trial} is {mean:.4g}, where {usual:.4g} is usual. Check its unit."
            if mean > usual and not lower_is_better:
                doubts.append(f"{told} If that is right, give `transform: log`.")
            else:
                record.warn(told)
    return doubts


def doubts_about_means(cells: pd.DataFrame, record: Record) -> list[str]:
    """Name trials that are copies, and means far from what their entries and trials suggest."""
    values = cells.groupby("environment", sort=False).estimate.agg(lambda own: hash(tuple(own)))
    for _, copies in values[values.duplicated(keep=False)].groupby(values):
        record.warn(f"The trials {listed(list(copies.index))} have the very same means.")
    residuals, outlying = outlying_means(cells.estimate, cells.treatment, cells.environment)
    doubts = []
    for line in residuals[outlying].abs().nlargest(_NAMED).index:
        own = cells.loc[line]
        told = (
            f"Check {own.treatment} at {own.environment}: its mean is "
            f"{own.estimate.round(9) + 0:.4g}, where the other trials suggest "
            f"{own.estimate - residuals[line]:.4g}."
        )
        if residuals[line] ** 2 > _DECISIVE * np.square(residuals).sum():
            doubts.append(told)
        else:
            record.warn(told)
    return doubts

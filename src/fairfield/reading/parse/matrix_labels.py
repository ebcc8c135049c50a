"""Telling the labels and totals at the edges of a matrix from its values."""

import numpy as np
import pandas as pd

from fairfield.reading.parse.counting import counted
from fairfield.reading.parse.numbers import is_missing, looks_numeric
from fairfield.reading.parse.total_names import has_total_word
from fairfield.shared.arrays import Floats
from fairfield.shared.errors import InputError
from fairfield.shared.words import rough_numbers


def are_labels(cells: pd.Series, cornered: bool, what: str, key: str) -> bool:
    """Return whether an edge holds words or counting numbers.

    ``cornered`` says that the corner cell is not a value.
    """
    cells = cells[~is_missing(cells) & ~has_total_word(cells)]
    numeric = looks_numeric(cells)
    if cells.empty or numeric.mean() < 0.5:
        return not cells.empty
    steps = np.diff(rough_numbers(cells[numeric]))
    if not (len(steps) and ((steps > 0).all() or (steps < 0).all())):
        return False
    even = np.isclose(np.abs(steps), np.abs(steps).min(), rtol=0.05)
    counts = (np.abs(steps) == 1).mean() > 0.6
    if (counts or even.all()) and (cornered or len(steps) >= 3):
        return True
    if counts or cornered or len(steps) >= 7:
        raise InputError(
            f"{what} rises or falls without a break, so it may be labels or values. Say which: "
            f"`{key}: true` or `{key}: false`."
        )
    return False


def positions(labels: pd.Series | None, kept: pd.Index, what: str) -> Floats:
    """Return row or column numbers: from the labels if they count, and else in order."""
    if labels is None:
        return np.arange(1.0, len(kept) + 1)
    labels = labels[kept].reset_index(drop=True)
    found = None
    if looks_numeric(labels).all():
        found = rough_numbers(labels)
        pitch = np.diff(np.unique(found)).min(initial=np.inf)
        found = found if pitch == 1 else np.rint((found - found.min()) / pitch) + 1
    elif (numbers := counted(labels)) is not None and numbers.notna().all():
        found = numbers.to_numpy()
    if found is None:
        return np.arange(1.0, len(labels) + 1)
    if (twice := pd.Series(found).duplicated()).any():
        raise InputError(f"{what} has the label '{labels[twice.idxmax()]}' twice. Correct one.")
    return found


def ends_in_totals(values: Floats) -> bool:
    """Return whether the last column is the sum or the mean of the others, up to rounding."""
    known = ~np.isnan(values[:, -1]) & ~np.isnan(values[:, :-1]).all(axis=1)
    if values.shape[1] < 3 or known.sum() < 2:
        return False
    last, rest = values[known, -1], values[known, :-1]
    decimals = next(
        (d for d in range(9) if np.allclose(last, last.round(d), rtol=1e-12, atol=0)), 9
    )
    rounding, spread = 0.51 * 10.0**-decimals, np.nanstd(rest)
    # A column of means may come after one of sums.
    for others in (rest, rest[:, :-1]):
        total, count = np.nansum(others, axis=1), np.maximum((~np.isnan(others)).sum(axis=1), 1)
        for candidate, slack in ((total, rounding * count**0.5), (total / count, rounding)):
            near = np.minimum(slack, spread / 2) + 1e-9 * np.abs(last)
            close = np.abs(last - candidate) <= near
            # Among sparse counts or nearly equal values, any column is as near to the means.
            by_chance = (np.abs(others.T - candidate) <= near).mean()
            # One total may be out of date, as happens when a value is corrected by hand.
            if (
                others.shape[1] > 1
                and close.mean() >= 0.85
                and by_chance < 0.5
                and np.ptp(last) > 0
            ):
                return True
    return False

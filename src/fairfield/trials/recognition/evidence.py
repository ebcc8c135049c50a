"""What the values themselves say of a column, by least squares."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from fairfield.shared.arrays import Floats, Integers
from fairfield.trials.groupings import crossed, indicators, less_group_means

_SWEEPS = 30


class Explained(NamedTuple):
    """The ``share`` of the error that something explains, and the ``p`` of its F test."""

    share: float = 0.0
    p: float = 1.0


def explained(values: Floats, groups: Integers, taken: Floats, further: Floats) -> Explained:
    """Test the ``further`` columns, after the means of ``groups`` and the columns ``taken``."""
    known = np.isfinite(values) & np.isfinite(further).all(axis=1)
    if not known.any():
        return Explained()
    own = crossed(groups[known])
    left, *others = (less_group_means(each[known], own) for each in (values, taken, further))
    squares, df = [], []
    for design in (others[0], np.hstack(others)):
        sizes = np.linalg.norm(design, axis=0)
        design = design[:, sizes > 1e-9] / sizes[sizes > 1e-9]
        slopes, _, rank, _ = np.linalg.lstsq(design, left, 1e-9)
        squares.append(np.square(left - design @ slopes).sum())
        df.append(known.sum() - own.max() - 1 - rank)
    if df[1] < 1 or df[0] == df[1] or squares[0] <= 1e-12 * np.square(values[known]).sum():
        return Explained()
    share = 1 - squares[1] / squares[0]
    ratio = share / (df[0] - df[1]) / max((1 - share) / df[1], 1e-300)
    return Explained(share, float(fdtrc(df[0] - df[1], df[1], max(ratio, 0))))


def persistence(
    values: Floats, occasion: Integers, block: Integers, treatment: Integers, plot: Integers
) -> Explained:
    """Test whether the same plots are high on each occasion. The share is their correlation.

    The ``block`` and the ``treatment`` are numbered anew on each occasion, and the ``plot`` is not.
    """
    known = np.isfinite(values)
    if not known.any():
        return Explained()
    left = values[known]
    occasion, block, treatment, plot = (
        crossed(own[known]) for own in (occasion, block, treatment, plot)
    )
    for groups in (block, treatment) * _SWEEPS:
        left = less_group_means(left, groups)
    error_df = len(left) - (block.max() + treatment.max() - occasion.max() + 1)
    spread = np.sqrt(np.bincount(occasion, np.square(left)) / np.bincount(occasion))[occasion]
    usable = spread > 1e-9 * np.abs(values[known]).max()
    usable &= np.bincount(plot, usable)[plot] > 1
    if error_df < 2 or not usable.any():
        return Explained()
    scores, plot = left[usable] / spread[usable], crossed(plot[usable])
    within = np.square(less_group_means(scores, plot)).sum()
    plots, free = plot.max() + 1, error_df / len(left)
    ratio = (np.square(scores).sum() - within) / plots / max(within / (len(scores) - plots), 1e-300)
    p = fdtrc(free * plots, free * (len(scores) - plots), ratio)
    return Explained((ratio - 1) / (ratio - 1 + len(scores) / plots), float(p))


def fixed_columns(blocks: Integers, covariates: Sequence[Floats]) -> Floats:
    return np.column_stack([indicators(blocks), *map(np.nan_to_num, covariates)])

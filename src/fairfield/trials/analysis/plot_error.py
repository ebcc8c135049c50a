"""What a harvest says of its land: the error of a plot in complete blocks, and Smith's b."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from fairfield.shared.arrays import Integers
from fairfield.shared.results import Row
from fairfield.trials.analysis.doubts import fitted_if_estimable
from fairfield.trials.analysis.harvest import Harvest
from fairfield.trials.analysis.models import ErrorModel, FittedModel, incomplete_blocks
from fairfield.trials.analysis.sums_of_squares import plot_error_line
from fairfield.trials.groupings import is_constant


@dataclass(frozen=True)
class PlotError(Row):
    """The error ``variance`` that a trial in complete blocks would have had on these plots.

    A block has so many ``block_plots``, and spans ``block_x`` × ``block_y`` if the plots have
    places. ``b`` is Smith's index from any incomplete blocks or whole plots of ``nested_plots``.
    """

    variance: float = math.nan
    df: float = math.nan
    block_plots: float = math.nan
    block_x: float = math.nan
    block_y: float = math.nan
    b: float = math.nan
    nested_plots: float = math.nan


@dataclass(frozen=True)
class _Component:
    """A variance component, whose units have ``size`` plots each. A subsample has less than 1."""

    groups: Integers
    size: float
    variance: float


def plot_error(fits: Mapping[ErrorModel, FittedModel]) -> PlotError:
    """Return the error of a difference between two plots of a complete block, halved."""
    plain = _with_one_blocking(fits[ErrorModel.BLOCKS])
    harvest, blocks = plain.harvest, _complete_blocks(plain.harvest)
    in_a_block = harvest.plots_of_each.sum() / (blocks.max() + 1)
    # Two plots of a block share a whole plot, and so its error, with a chance that its size gives.
    variance = sum(
        each.variance * ((in_a_block - each.size) / (in_a_block - 1))
        if each.size > 1
        else each.variance * each.size
        for each in _components(plain)
    )
    line = plot_error_line(harvest)
    nested = fits[ErrorModel.INCOMPLETE_BLOCKS] if _has_small_blocks(fits) else plain
    return PlotError(
        variance, float(line.df), in_a_block, *_span(harvest, blocks), *_smiths_index(nested)
    )


def _has_small_blocks(fits: Mapping[ErrorModel, FittedModel]) -> bool:
    """Say whether the design has incomplete blocks. Without any, that model has rows instead."""
    harvest = fits[ErrorModel.BLOCKS].harvest
    return ErrorModel.INCOMPLETE_BLOCKS in fits and bool(incomplete_blocks(harvest))


def _with_one_blocking(fitted: FittedModel) -> FittedModel:
    """Refit a Latin square or its like with one set of blocks, since a plan has only one."""
    harvest = fitted.harvest
    spare = harvest.complete_blocks[int(len(harvest.replicate) == 1) :]
    if not spare:
        return fitted
    kept = tuple(each for each in harvest.strata if not any(each is other for other in spare))
    return fitted_if_estimable(replace(harvest, strata=kept), ErrorModel.BLOCKS) or fitted


def _complete_blocks(harvest: Harvest) -> Integers:
    return max(
        [harvest.replicate.codes, *(each.groups for each in harvest.complete_blocks)], key=np.max
    )


def _components(fitted: FittedModel) -> list[_Component]:
    plots, terms = fitted.harvest.plots_of_each.sum(), fitted.fit.covariance.terms
    return [
        _Component(term.groups, plots / (term.groups.max() + 1), float(variance))
        for term, variance in zip(terms, fitted.fit.variances, strict=True)
    ]


def _span(harvest: Harvest, blocks: Integers) -> tuple[float, float]:
    """Return the median number of plots that a block spans, along x and along y."""
    if not harvest.is_located:
        return math.nan, math.nan
    places = pd.DataFrame({"x": harvest.col, "y": harvest.row}).groupby(blocks)
    across, up = np.ceil((places.max() - places.min() + 1).median())
    return float(across), float(up)


def _smiths_index(fitted: FittedModel) -> tuple[float, float]:
    """Return b and the plots in the largest nested unit, if the design's units are nested."""
    harvest, components = fitted.harvest, _components(fitted)
    larger = sorted((each for each in components if each.size > 1), key=lambda each: each.size)
    if not larger or not all(is_constant(b.groups, a.groups) for a, b in pairwise(larger)):
        return math.nan, math.nan
    sizes = [1.0]
    mean_squares = [sum(each.variance * each.size for each in components if each.size <= 1)]
    for each in larger:
        sizes.append(each.size)
        mean_squares.append(mean_squares[-1] + each.size * each.variance)
    plots, blocks = harvest.plots_of_each.sum(), _complete_blocks(harvest)
    if blocks.max():
        # Each value is taken from its treatment's mean, since a block may lack some plots.
        values = pd.Series(harvest.values)
        departures = values - values.groupby(harvest.treatment.codes).transform("mean")
        sizes.append(plots / (blocks.max() + 1))
        mean_squares.append(sizes[-1] * departures.groupby(blocks).mean().var())
    return koch_rigney_b(plots, sizes, mean_squares), larger[-1].size


def koch_rigney_b(plots: float, sizes: Sequence[float], mean_squares: Sequence[float]) -> float:
    """Return Smith's b from the error mean squares of nested units (Koch and Rigney 1951).

    ``sizes`` are the plots in each unit, from 1 up. The mean squares give the variance that the
    units of each size would have had in a uniformity trial. Each is weighted by its df.

    >>> round(koch_rigney_b(96, [1, 4, 24], [2.0, 2.0, 2.0]), 6)
    1.0
    """
    size = np.array(sizes)
    df = plots / size - 1
    own_df = df - np.append(df[1:], 0)
    squares = np.cumsum((own_df * mean_squares)[::-1])[::-1]
    known = (df > 0) & (squares > 0)
    if known.sum() < 2:
        return math.nan
    variance = squares[known] / df[known] / size[known]
    return float(-np.polyfit(np.log(size[known]), np.log(variance), 1, w=np.sqrt(df[known]))[0])

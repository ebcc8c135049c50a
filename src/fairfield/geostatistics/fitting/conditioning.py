"""Which observations a likelihood uses, and which others each is conditioned on."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from fairfield.shared.arrays import Floats, Integers, Mask, parts_of
from fairfield.shared.covariates import stored_terms
from fairfield.shared.field import Field
from fairfield.shared.grids.units import centres, units_of
from fairfield.shared.labels import COVARIATE

EXACT_UP_TO = 1000
MAX_OBSERVATIONS = 5000
_PATCH = 250


class Conditioning(NamedTuple):
    """A likelihood is exact up to a size. Beyond it, each observation has so many neighbours."""

    exact_up_to: int
    neighbours: int


FULL = Conditioning(EXACT_UP_TO, 30)
# For a search that must be quick. It is nearly as efficient, and up to ten times faster.
QUICK, QUICK_OBSERVATIONS = Conditioning(300, 15), 2000


def likelihood_sample(
    observations: pd.DataFrame, field: Field, draws: np.random.Generator
) -> pd.DataFrame:
    """Sample one observation from each place, in random order; of very many, square patches.

    Several sources take turns, so that a small one is whole in any leading part of the sample.
    """
    if "source" in observations and observations.source.nunique() > 1:
        parts = [likelihood_sample(own, field, draws) for _, own in observations.groupby("source")]
        turns = np.concatenate([np.arange(len(own)) for own in parts])
        return pd.concat(parts).iloc[np.argsort(turns, kind="stable")[:MAX_OBSERVATIONS]]
    if len(observations) > MAX_OBSERVATIONS:
        x, y = observations.x.to_numpy(), observations.y.to_numpy()
        observations = observations[_in_patches(x, y, np.ones(len(x), bool), field, draws)]
    return _shuffled(observations, draws)


def grid_sample(grid: Floats, field: Field, draws: np.random.Generator) -> pd.DataFrame:
    """Sample a grid for a likelihood.

    Of several seasons it takes the most complete one, scaled to their common variance.
    """
    if grid.ndim == 3:
        grid = max(grid[::-1], key=lambda season: np.isfinite(season).sum())
        grid = field.mean + (grid - np.nanmean(grid)) * math.sqrt(field.variance / np.nanvar(grid))
    present = ~np.isnan(grid)
    if present.sum() > MAX_OBSERVATIONS:
        x, y = centres(np.arange(field.columns), np.arange(field.rows)[:, None], field.step)
        present = _in_patches(x, y, present, field, draws)
    return _shuffled(units_of(grid, field.step, present), draws)


def with_covariates(sample: pd.DataFrame, units: pd.DataFrame, field: Field) -> pd.DataFrame:
    """Give the sample of a grid any covariates that its ``units`` have."""
    if (terms := stored_terms(units)).empty:
        return sample

    def cells(own: pd.DataFrame) -> pd.MultiIndex:
        return pd.MultiIndex.from_arrays([own.x // field.step.width, own.y // field.step.height])

    found = terms.groupby(cells(units)).mean().reindex(cells(sample)).add_prefix(COVARIATE)
    return sample.join(found.set_axis(sample.index))


def _in_patches(
    x: Floats, y: Floats, present: Mask, field: Field, draws: np.random.Generator
) -> Mask:
    area = (np.ptp(x) + field.spacing) * (np.ptp(y) + field.spacing)
    side = math.sqrt(area * _PATCH / present.sum())
    across, up = (((place - place.min()) / side).astype(np.int64) for place in (x, y))
    abreast, count = across.max() + 1, (across.max() + 1) * (up.max() + 1)
    parts = list(zip(*map(parts_of, np.broadcast_arrays(across, up, present)), strict=True))
    sizes = np.zeros(count, np.int64)
    for a, u, known in parts:
        sizes += np.bincount((a + u * abreast)[known], minlength=count)
    sizes = np.trim_zeros(sizes, "b")
    order = draws.permutation(len(sizes))
    enough = np.searchsorted(np.cumsum(sizes[order]), MAX_OBSERVATIONS) + 1
    chosen = np.zeros(count, bool)
    chosen[order[:enough]] = True
    return np.concatenate([chosen[a + u * abreast] & known for a, u, known in parts])


def _shuffled(observations: pd.DataFrame, draws: np.random.Generator) -> pd.DataFrame:
    shuffled = observations.iloc[draws.permutation(len(observations))]
    return shuffled.drop_duplicates(list(shuffled.filter(["x", "y", "outline"]))).head(
        MAX_OBSERVATIONS
    )


def conditioning_sets(places: Floats, conditioning: Conditioning = FULL) -> list[Integers]:
    """Group the observations for the likelihood, as rows of indices.

    The first array is one group, taken jointly: all the observations, if they are few. Otherwise
    each row of a second array is Vecchia's: the nearest earlier observations, then a new one.
    """
    count, neighbours = len(places), conditioning.neighbours
    if count <= conditioning.exact_up_to:
        return [np.arange(count)[None]]
    return [np.arange(neighbours + 1)[None], nearest_earlier(places, neighbours + 1, neighbours)]


def nearest_earlier(places: Floats, start: int, neighbours: int) -> Integers:
    """Return a row for each place from ``start`` on: its nearest earlier ones, and then itself."""
    rows, count = [], len(places)
    while start < count:
        stop = min(count, start + start // 4)
        # Ask for enough that `neighbours` of them are sure, or all but sure, to come earlier.
        wanted = min(stop, 4 * neighbours)
        near = KDTree(places[:stop]).query(places[start:stop], wanted)[1]
        own = np.arange(start, stop)[:, None]
        earliest = np.argsort(near >= own, axis=1, kind="stable")[:, :neighbours]
        rows.append(np.hstack([np.take_along_axis(near, earliest, axis=1), own]))
        start = stop
    return np.vstack(rows)

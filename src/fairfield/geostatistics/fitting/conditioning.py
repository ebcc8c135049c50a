"""Which observations a likelihood uses, and which others each is conditioned on."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from fairfield.shared.arrays import Floats, Integers, Mask, parts_of
from fairfield.shared.field import Field
from fairfield.shared.grids.units import centres, units_of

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
    """Sample one observation from each place, in random order; of very many, square patches."""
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
    return shuffled.drop_duplicates(["x", "y"]).head(MAX_OBSERVATIONS)


def conditioning_sets(places: Floats, conditioning: Conditioning = FULL) -> list[Integers]:
    """Group the observations for the likelihood, as rows of indices.

    The first array is one group, taken jointly: all the observations, if they are few. Otherwise
    each row of a second array is Vecchia's: the nearest earlier observations, then a new one.
    """
    count, neighbours = len(places), conditioning.neighbours
    if count <= conditioning.exact_up_to:
        return [np.arange(count)[None]]
    rows, start = [], neighbours + 1
    while start < count:
        stop = min(count, start + start // 4)
        # Ask for enough that `neighbours` of them are sure, or all but sure, to come earlier.
        wanted = min(stop, 4 * neighbours)
        near = KDTree(places[:stop]).query(places[start:stop], wanted)[1]
        own = np.arange(start, stop)[:, None]
        earliest = np.argsort(near >= own, axis=1, kind="stable")[:, :neighbours]
        rows.append(np.hstack([np.take_along_axis(near, earliest, axis=1), own]))
        start = stop
    return [np.arange(neighbours + 1)[None], np.vstack(rows)]

"""Fits of one model to many realizations at the same places (Skøien and Blöschl 2006).

The realizations share the costly work: the bins, and one factorization of the correlation matrix
for each length on a grid. At each length the sill has a closed form and the nugget is scanned.
The best length is then refined between the grid's points.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from fairfield.geostatistics.models.formulas import FORMULAS
from fairfield.geostatistics.models.structure import Structure
from fairfield.geostatistics.variography.bins import safe_edges, spread_edges
from fairfield.shared.arrays import Floats

_BINS = 12
_LARGEST_SILL = 10
_NUGGET_SHARES = np.concatenate([[0.0], 1 / (1 + np.exp(-np.linspace(-9, 7, 81))), [1.0]])


class Fits(NamedTuple):
    """The fitted parameters, with one entry for each realization. ``sill`` includes the nugget."""

    length: Floats
    sill: Floats
    nugget: Floats
    at_bound: Floats


@dataclass(frozen=True)
class SampleDistances:
    """The distances between samples, their nominal spacing, and the bounds of a fitted length."""

    distances: Floats
    spacing: float
    shortest: float
    longest: float

    def lengths(self, per_decade: int) -> Floats:
        count = int(np.log10(self.longest / self.shortest) * per_decade) + 5
        return np.geomspace(self.shortest, self.longest, count)

    def bins(self) -> Iterator[Floats]:
        """Yield, for each logarithmic bin that has pairs, a matrix that is 1 for its pairs."""
        apart = self.distances[self.distances > 0]
        first = max(apart.min() * 1.001, self.spacing / 10)
        edges = safe_edges(spread_edges(apart.max(), _BINS, first))
        place = np.searchsorted(edges, self.distances)
        return ((place == k).astype(float) for k in np.unique(place[self.distances > 0]))


def sample_variograms(places: SampleDistances, values: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the lag and the pairs by bin, and γ by [realization, bin]."""
    centred, found = values - values.mean(axis=1, keepdims=True), []
    for inside in places.bins():
        halves = (centred * (centred * inside.sum(axis=0) - centred @ inside)).sum(axis=1)
        count = inside.sum()
        found.append([(inside * places.distances).sum() / count, count / 2, *halves / count])
    table = np.array(found).T
    return table[0], table[1], table[2:]


def fit_by_wls(
    structure: Structure,
    places: SampleDistances,
    variograms: tuple[Floats, ...],
    variance: Floats,
    parameters: int,
) -> Fits:
    """Fit by weighted least squares (Eq. 14).

    The sill may reach ten sample variances, and the nugget one.
    """
    lag, pairs, gamma = variograms
    shares = _NUGGET_SHARES if parameters == 3 else _NUGGET_SHARES[:1]
    lengths, profiles = places.lengths(24), []
    for length in lengths:
        curve = shares[:, None] + np.outer(1 - shares, replace(structure, length=length).gamma(lag))
        first, second = gamma @ (pairs / curve).T, gamma**2 @ (pairs / curve**2).T
        most = variance[:, None] / np.maximum(shares, 1 / _LARGEST_SILL)
        sill = variance[:, None] if parameters == 1 else np.minimum(second / first, most)
        profiles.append(_best_share(second / sill**2 - 2 * first / sill, sill, shares))
    return _best_length(lengths, np.array(profiles))


def fit_by_ml(
    structure: Structure, places: SampleDistances, values: Floats, parameters: Collection[int]
) -> dict[int, Fits]:
    """Fit by maximum likelihood with a constant mean (Eq. 15 and 16).

    With one parameter, the sill is the sample variance.
    """
    count, variance = values.shape[1], values.var(axis=1, ddof=1)[:, None]
    columns = np.column_stack([np.ones(count), (values - values.mean(axis=1, keepdims=True)).T])
    shares = _NUGGET_SHARES if 3 in parameters else _NUGGET_SHARES[:1]
    lengths = places.lengths(24 if FORMULAS[structure.model].compact else 7)
    distinct, place = np.unique(places.distances, return_inverse=True)
    profiles: dict[int, list[Floats]] = {number: [] for number in parameters}
    for length in lengths:
        correlation = (1 - replace(structure, length=length).gamma(distinct))[place]
        determinant, squares = _likelihood_terms(correlation.reshape(count, -1), columns, shares)
        for number, profile in profiles.items():
            some = slice(None if number == 3 else 1)
            best = np.minimum(squares[:, some] / count, _LARGEST_SILL * variance)
            sill = variance if number == 1 else best
            cost = determinant[some] + count * np.log(sill) + squares[:, some] / sill
            profile.append(_best_share(cost, sill, shares[some]))
    return {number: _best_length(lengths, np.array(p)) for number, p in profiles.items()}


def _likelihood_terms(
    correlation: Floats, columns: Floats, shares: Floats
) -> tuple[Floats, Floats]:
    """Return ln |Q| by nugget share, and the weighted sums of squares by [realization, share]."""
    count, turned = len(correlation), None
    if len(shares) == 1:
        try:
            factor = np.linalg.cholesky(correlation)
            whitened = solve_triangular(factor, columns, lower=True, check_finite=False)
            turned, sizes = whitened * factor.diagonal()[:, None], factor.diagonal() ** 2
        except np.linalg.LinAlgError:
            pass
    if turned is None and np.count_nonzero(correlation) == count:
        turned, sizes = columns, np.ones(count)
    if turned is None:
        # One set of eigenvectors serves every nugget.
        sizes, directions = np.linalg.eigh(correlation)
        turned = directions.T @ columns
    mixed = shares + np.outer(np.maximum(sizes, 1e-13 * sizes.max()), 1 - shares)
    one, values = turned[:, 0], turned[:, 1:].T
    squares = values**2 @ (1 / mixed) - ((values * one) @ (1 / mixed)) ** 2 / (one**2 @ (1 / mixed))
    return np.log(mixed).sum(axis=0), np.maximum(squares, 1e-300)


def _best_share(cost: Floats, sill: Floats, shares: Floats) -> Floats:
    """Return each realization's cost, ln sill and nugget share, at the vertex of a parabola."""
    rows, best = np.arange(len(cost))[:, None], _first_least(cost.T)
    near = np.clip(best[:, None] + [-1, 0, 1], 0, len(shares) - 1)
    low, middle, high = cost[rows, near].T
    bend, inner = low - 2 * middle + high, (best > 1) & (best < len(shares) - 2)
    move = np.divide(low - high, 2 * bend, out=np.zeros(len(cost)), where=inner & (bend > 1e-8))
    weights = np.column_stack([move * (move - 1) / 2, 1 - move**2, move * (move + 1) / 2])
    parts = (cost[rows, near], np.log(np.broadcast_to(sill, cost.shape)[rows, near]), shares[near])
    return np.array([(part * weights).sum(axis=1) for part in parts])


def _first_least(cost: Floats) -> np.ndarray:
    """Return the index of the minimum along the first axis: the first, if several nearly tie."""
    return (cost <= cost.min(axis=0) + 1e-9).argmax(axis=0)


def _best_length(lengths: Floats, profiles: Floats) -> Fits:
    """Find the best length, refined by a quartic.

    ``profiles`` is by [length, (cost, ln sill, share), realization].
    """
    best, each = _first_least(profiles[:, 0]), np.arange(profiles.shape[2])
    centre = np.clip(best, 2, len(lengths) - 3)
    window = profiles[centre[:, None] + np.arange(-2, 3), :, each[:, None]]
    quartics = np.linalg.solve(np.vander(np.arange(-2.0, 3)), window)
    trials = np.clip(best[:, None] + np.linspace(-1, 1, 201), 0, len(lengths) - 1)
    trials[best == 0] = 0
    curves = np.zeros((len(each), trials.shape[1], 3))
    for power in range(5):
        curves = curves * (trials - centre[:, None])[:, :, None] + quartics[:, None, power]
    pick = curves[:, :, 0].argmin(axis=1)
    place, (_, log_sill, share) = trials[each, pick], curves[each, pick].T
    length = lengths[0] * (lengths[1] / lengths[0]) ** place
    # A quartic through a share that depends on 0 would lift it off that bound.
    share = np.where(profiles[best, 2, each] == 0, 0.0, np.clip(share, 0, 1))
    sill = np.exp(np.clip(log_sill, window[:, :, 1].min(axis=1), window[:, :, 1].max(axis=1)))
    return Fits(length, sill, sill * share, (place == 0) | (place == len(lengths) - 1))

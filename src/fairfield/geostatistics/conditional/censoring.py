"""Kriging from values that are only known to lie between bounds, such as zeros and non-detects.

Expectation propagation (Minka 2001) gives each censored sample a stand-in: a value and an error
variance with which kriging has the mean and the variance that its bounds would give. Each step
needs only the sample's prediction from the others, which is cross-validation.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from fairfield.geostatistics.conditional.simulation import Simulation
from fairfield.geostatistics.conditional.unconditional import SimulationPath
from fairfield.geostatistics.kriging.kriger import Kriger
from fairfield.geostatistics.kriging.samples import Samples
from fairfield.shared.arrays import Floats, Integers

# All of these are in standard deviations of the values, or in their squares.
_FIRST_VARIANCE, _LARGEST_VARIANCE, _TOLERANCE = 0.3, 100.0, 2e-3
# Where all around are censored, nothing else would stop a value from falling for ever.
_DEEPEST = 6.0
_MOST_STEPS, _DAMPING = 150, 0.5


class Censored(NamedTuple):
    """The ``positions`` of the censored samples, and the ``lower`` and ``upper`` bound of each."""

    positions: Integers
    lower: Floats
    upper: Floats

    @classmethod
    def of(cls, lower: Floats, upper: Floats) -> "Censored":
        """Take the samples whose bounds are not NaN."""
        positions = np.flatnonzero(~np.isnan(lower))
        return cls(positions, lower[positions], upper[positions])


class StandIns(NamedTuple):
    """The ``samples`` with their stand-ins, and the ``variances`` that these add to the errors."""

    samples: Samples
    variances: Floats
    converged: bool = True


def stand_ins(
    samples: Samples, censored: Censored, kriger: Callable[[Samples], Kriger]
) -> StandIns:
    """Find the stand-ins, starting from the ``samples``' own values."""
    own, added = censored.positions, np.zeros(len(samples))
    unit, middle = float(samples.values.std()), float(samples.values.mean())
    precisions = np.full(len(own), 1 / (_FIRST_VARIANCE * unit**2))
    reach = np.minimum(censored.upper, middle), np.maximum(censored.lower, middle)
    pulls, before = samples.values[own] * precisions, np.full(len(own), np.inf)
    for step in range(_MOST_STEPS if len(own) else 0):
        values, added[own] = samples.values.copy(), 1 / precisions
        values[own] = pulls / precisions
        found = replace(samples, values=values, errors=samples.errors + added)
        mean, variance = _from_the_others(kriger(found), own, values[own], added[own])
        within, spread = truncated_moments(mean, variance, censored.lower, censored.upper)
        within = within.clip(reach[0] - _DEEPEST * unit, reach[1] + _DEEPEST * unit)
        if np.abs(within - before).max() < _TOLERANCE * unit or step == _MOST_STEPS - 1:
            return StandIns(found, added, step < _MOST_STEPS - 1)
        wanted = np.maximum(1 / spread - 1 / variance, 1 / (_LARGEST_VARIANCE * unit**2))
        pulls += _DAMPING * (within * wanted + (within - mean) / variance - pulls)
        precisions += _DAMPING * (wanted - precisions)
        before = within
    return StandIns(samples, added)


def imputed(
    kriger: Kriger, found: StandIns, censored: Censored, draws: np.random.Generator
) -> Floats:
    """Draw the censored values together, within their bounds. The ``kriger`` has the stand-ins."""
    own, samples = censored.positions, found.samples
    path = SimulationPath(samples.supports.take(own), kriger.samples.supports)
    [field], kriged = Simulation(kriger, path, samples.terms[own]).draw([draws])
    # Each keeps its quantile, in the distribution that its bounds and the other samples give it.
    shares = ndtr((field - kriged.estimates) / np.sqrt(np.maximum(kriged.variances, 1e-300)))
    mean, variance = _from_the_others(kriger, own, samples.values[own], found.variances[own])
    low, high = (ndtr((bound - mean) / np.sqrt(variance)) for bound in censored[1:])
    values = mean + np.sqrt(variance) * ndtri((low + shares * (high - low)).clip(1e-12, 1 - 1e-12))
    return values.clip(censored.lower, censored.upper)


def _from_the_others(
    kriger: Kriger, own: Integers, values: Floats, added: Floats
) -> tuple[Floats, Floats]:
    """Predict some samples without their stand-ins. The only one of a class keeps its value."""
    mean, variance, _ = kriger.cross_validate(own)
    variance = np.nan_to_num(variance - added, nan=kriger.samples.values.var())
    return np.where(np.isnan(mean), values, mean), np.maximum(
        variance, 1e-8 * kriger.samples.values.var()
    )


def truncated_moments(
    mean: Floats, variance: Floats, lower: Floats, upper: Floats
) -> tuple[Floats, Floats]:
    """Return the mean and the variance of the part of a normal distribution between two bounds.

    >>> [round(float(own), 4) for own in truncated_moments(*np.array([0, 1, -np.inf, 0]))]
    [-0.7979, 0.3634]
    """
    deviation = np.sqrt(variance)
    low, high = (((bound - mean) / deviation).clip(-1e3, 1e3) for bound in (lower, upper))
    # Only the lower tail keeps its digits.
    side = np.where(low + high > 0, -1.0, 1.0)
    low, high = np.sort([side * low, side * high], axis=0)
    low = np.minimum(low, high - 1e-3)
    log_share = log_ndtr(high) + np.log1p(-np.exp(log_ndtr(low) - log_ndtr(high)))
    at_low, at_high = (np.exp(-z * z / 2 - log_share) / math.sqrt(2 * math.pi) for z in (low, high))
    shift = at_low - at_high
    narrowing = 1 + low * at_low - high * at_high - shift**2
    return mean + side * deviation * shift, variance * narrowing.clip(1e-6, 1)

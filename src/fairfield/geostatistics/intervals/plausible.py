"""Point models that are consistent with a sparse survey: draws from their posterior.

Few close pairs cannot tell a nugget from a short range, though the two give plots very different
variances. Draws about one fitted model would miss that.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from fairfield.geostatistics.fitting.conditioning import EXACT_UP_TO, likelihood_sample
from fairfield.geostatistics.fitting.likelihood import Likelihood
from fairfield.geostatistics.models.structure import Structure
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.shared.arrays import Floats
from fairfield.shared.field import Field
from fairfield.shared.seeds import generator

_DRAWS = 199
_LENGTHS = 24
_SHARES = (np.arange(100) + 0.5) / 100
# Observations for each step of a plot, below which even a large survey is sparse.
_SPARSE = 0.1


def posterior_models(field: Field, observations: pd.DataFrame, seed: int) -> Iterator[Variogram]:
    """Yield exponential models with a nugget from the posterior; none for a grid or dense survey.

    The prior is even in the logarithms of the length and of the variance, and in the structure's
    share of that variance.
    """
    sparse = field.observations < _SPARSE * field.steps[0] * field.steps[1]
    if not field.scattered or not (field.observations <= EXACT_UP_TO or sparse):
        return
    draws = generator(seed, "plausible models")
    sample = likelihood_sample(observations, field, draws).head(EXACT_UP_TO)
    likelihood = Likelihood(sample, field, field.unit)
    if (terms := likelihood.contrasts) < 2:
        return
    lengths = np.geomspace(field.spacing / 8, field.extent.diagonal, _LENGTHS)
    parts = [likelihood.tridiagonal(Structure("exponential", length)) for length in lengths]
    diagonal, beside = np.array(parts).transpose(1, 2, 0)
    scale = diagonal.mean(axis=0)
    determinants, sums = _eliminated(diagonal / scale, beside[1:] / scale)
    sums *= beside[0, :, None] ** 2
    log_weights = -(determinants + terms * np.log(sums)) / 2
    total = np.cumsum(np.exp(log_weights - log_weights.max()))
    # Evenly spaced quantiles stand for the posterior better than as many random ones.
    picks = np.searchsorted(total, (np.arange(_DRAWS) + 0.5) / _DRAWS * total[-1])
    sills = sums.ravel()[picks] / draws.chisquare(terms, _DRAWS)
    for sill, i, j in zip(sills, *np.unravel_index(picks, sums.shape), strict=True):
        structured, nugget = sill * _SHARES[j] / scale[i], sill * (1 - _SHARES[j])
        yield Variogram("exponential", lengths[i], structured, nugget, nugget_area=field.unit.area)


def _eliminated(diagonal: Floats, beside: Floats) -> tuple[Floats, Floats]:
    """Return the log determinant and the inverse's first element, by [length, nugget share].

    The two diagonals are by [contrast, length]. Elimination goes from the last contrast up.
    """
    mixed = 1 + _SHARES * (diagonal[:, :, None] - 1)
    pivot = mixed[-1]
    determinants = np.log(pivot)
    for own, link in zip(mixed[-2::-1], beside[::-1], strict=True):
        pivot = own - (_SHARES * link[:, None]) ** 2 / pivot
        determinants += np.log(pivot)
    return determinants, 1 / pivot

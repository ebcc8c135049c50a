"""The model-based estimate of an area's mean, for samples whose design is not known."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import softmax

from fairfield.geostatistics.kriging.cross_validation import usual_neighbours
from fairfield.geostatistics.kriging.kriger import Kriger
from fairfield.geostatistics.kriging.samples import Samples
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.geostatistics.support.supports import Supports
from fairfield.shared.arrays import Floats, Integers
from fairfield.shared.seeds import generator
from fairfield.shared.words import number
from fairfield.surveys.estimators import Estimate, compact_groups
from fairfield.surveys.scales import Scales
from fairfield.surveys.weighting import MeanKriging

# The likelihood is exact for this many samples. That of more is a product over parts of them.
MAX_AT_ONCE, _PART, _MAX_PARTS = 300, 120, 4


class KrigedMean(NamedTuple):
    """The ``mean`` by its ``weights``, and the ``model`` with the ``variance`` among samples."""

    mean: float
    variance: float
    model: Variogram
    weights: Floats
    error_variance: float

    @property
    def estimate(self) -> Estimate:
        why = (
            "The design is not known, so the variance is from a variogram of the samples. It holds "
            "only if that describes the whole area."
        )
        df = effective_df(self.weights)
        return Estimate(self.mean, self.error_variance, df, "block kriging", why)


def effective_df(weights: Floats) -> float:
    """Return the df of a weighted mean's variance, from Kish's effective sample size."""
    return max(1 / float(weights @ weights) - 1, 1.0)


def kriged_mean(scales: Scales, places: Floats, values: Floats) -> KrigedMean:
    """Krige the mean of the area under the posterior mean of the variogram."""
    posterior = posterior_of(scales, places, values)
    shape = scales.model(posterior @ scales.prior)
    weights, _ = MeanKriging(scales.area, scales.unit, shape).weights_and_variance(places)
    mean = float(weights @ values)
    # Samples in a cluster are alike, so they vary less than the area does.
    some = _spread(len(places), weights)
    own = weights[some] if len(some) == len(places) else np.full(len(some), 1 / len(some))
    seen = scales.prior @ (scales.gammas(places[some]) @ own @ own)
    sills = weights @ np.square(values - mean) * (posterior / seen) @ scales.prior
    model = scales.model(sills)
    weights, error_variance = MeanKriging(scales.area, scales.unit, model).weights_and_variance(
        places
    )
    return KrigedMean(float(weights @ values), float(sills.sum()), model, weights, error_variance)


def regression_kriged_mean(
    scales: Scales, places: Floats, values: Floats, terms: pd.DataFrame, of_the_area: Floats
) -> Estimate:
    """Krige the mean with covariates, whose ``terms`` have these means over the area.

    The variogram of the residuals and the generalized least-squares slopes are found in turn.
    """
    centred = terms.to_numpy(float) - of_the_area
    count, width = centred.shape
    slopes = np.linalg.lstsq(centred - centred.mean(axis=0), values - values.mean())[0]
    samples = Samples.of(Supports.alike(places, scales.unit), values, centred)
    # Residuals vary less than errors do, by the terms that were fitted.
    correction = (count - 1) / (count - 1 - width)
    model = kriged_mean(scales, places, values - centred @ slopes).model.scaled(correction)
    slopes, covariance = Kriger(model, samples, usual_neighbours(count), 1).drift.slopes()
    found = kriged_mean(scales, places, values - centred @ slopes)
    missed, plain = found.weights @ centred, found.estimate
    told = (
        f"{name} {number(slope)} (standard error {number(error, 2)})"
        for name, slope, error in zip(terms, slopes, np.sqrt(covariance.diagonal()), strict=True)
    )
    return plain._replace(
        variance=correction * plain.variance + float(missed @ covariance @ missed),
        df=max(plain.df - width, 1.0),
        estimator="universal block kriging",
        approximation=f"{plain.approximation} The coefficients are: {'; '.join(told)}.",
    )


def posterior_of(scales: Scales, places: Floats, values: Floats) -> Floats:
    """Return the posterior weight of each prior draw of the variogram."""
    parts = [np.arange(len(places))]
    if len(places) > MAX_AT_ONCE:
        # Compact parts show the short scales, and samples from all over the long ones.
        group = compact_groups(places, _PART)
        chosen = np.unique(np.linspace(0, group.max(), _MAX_PARTS).round())
        parts = [np.flatnonzero(group == each) for each in chosen]
        parts.append(generator(0, "variogram").choice(len(places), _PART, replace=False))
    logs = [
        scales.log_likelihoods(scales.gammas(places[own]), values[own, None])[:, 0]
        for own in parts
        if np.ptp(values[own])
    ]
    return softmax(sum(logs, np.zeros(len(scales.prior))))


def _spread(count: int, weights: Floats) -> Integers:
    """Return all the samples or, of many, a systematic draw of them by their weights."""
    if count <= MAX_AT_ONCE:
        return np.arange(count)
    return np.searchsorted(np.cumsum(weights), (np.arange(MAX_AT_ONCE) + 0.5) / MAX_AT_ONCE)

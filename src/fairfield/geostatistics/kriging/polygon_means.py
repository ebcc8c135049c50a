"""The means of polygons on the measured scale, from samples that are kriged on another.

The mean of the values is not their transformed mean, transformed back. So the estimate averages
unbiased predictions over the polygon. Its error is that of the mean on the kriged scale, converted
by the covariances of the nodes' errors on both scales.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.polynomial.hermite_e import hermevander
from scipy.special import factorial, ndtri

from fairfield.geostatistics.kriging.kriger import Kriger
from fairfield.geostatistics.kriging.regression import Kriged
from fairfield.geostatistics.support.supports import Supports
from fairfield.shared.arrays import NORMAL_NODES, NORMAL_WEIGHTS, Floats, Integers
from fairfield.shared.transforms import Transform

_NODES_OF_A_COVARIANCE = 250
_ORDERS = np.arange(1, 7)
_HERMITE = hermevander(NORMAL_NODES, _ORDERS[-1])[:, 1:] / np.sqrt(factorial(_ORDERS))


class PolygonNodes(NamedTuple):
    """Samples' ``supports`` all over some polygons, in their order, with the drift's ``terms``."""

    supports: Supports
    terms: Floats
    polygon_of: Integers


def polygon_means(
    kriger: Kriger, kriged: Kriged, nodes: PolygonNodes, scale: Transform, repeat_variance: float
) -> tuple[Floats, Floats]:
    """Return each polygon's estimate and its variance, from its mean as it was ``kriged``.

    The model leaves out the ``repeat_variance`` of the samples.
    """
    at_nodes = kriger.predict(nodes.supports, nodes.terms)
    # The exact mean takes the place of that of the nodes.
    means = (
        at_nodes.estimates
        + (kriged.estimates - _by_polygon(at_nodes.estimates, nodes))[nodes.polygon_of]
    )
    variances = at_nodes.variances + repeat_variance
    estimates = _by_polygon(scale.mean_back(means, variances - 2 * at_nodes.multipliers), nodes)
    ends, factors = np.searchsorted(nodes.polygon_of, np.arange(len(estimates) + 1)), []
    for estimate, (start, stop) in zip(estimates, pairwise(ends), strict=True):
        # An even step through the nodes of a grid could pick a single line of them.
        some = start + np.random.default_rng(0).permutation(stop - start)[:_NODES_OF_A_COVARIANCE]
        covariance = kriger.error_covariance(nodes.supports.places[some], nodes.terms[some])
        measured = _variance_of_the_mean(scale, means[some], variances[some], covariance)
        excess = scale.mean_back(means[some], variances[some]).mean() - scale.lowest
        if 0 < excess < math.inf:
            # These nodes give the relative error, and all of them the level.
            measured *= ((estimate - scale.lowest) / excess) ** 2
        factors.append(measured / max(covariance.mean(), 1e-300))
    return estimates, np.maximum(kriged.variances * factors, 0.0)


def variances_within(kriger: Kriger, kriged: Kriged, nodes: PolygonNodes) -> Floats:
    """Return the variance that samples are expected to have about the mean of each polygon."""
    means, variances, _ = kriger.predict(nodes.supports, nodes.terms)
    apart = means - _by_polygon(means, nodes)[nodes.polygon_of]
    return np.maximum(_by_polygon(variances + apart**2, nodes) - kriged.variances, 0.0)


def with_limits_of_a_mean(
    estimates: Floats, variances: Floats, confidence: float, lowest: float
) -> pd.DataFrame:
    """Return lognormal limits above ``lowest``; or if that is −∞, normal ones."""
    errors, sides = np.sqrt(variances), ndtri((1 + confidence) / 2) * np.array([[-1], [1]])
    limits = estimates + sides * errors
    if math.isfinite(lowest):
        excess = np.maximum(estimates - lowest, 1e-100)
        of_logs = np.log1p(variances / excess**2)
        limits = lowest + excess * np.exp(sides * np.sqrt(of_logs) - of_logs / 2)
    found = {"estimate": estimates, "standard_error": errors}
    return pd.DataFrame(found | {"lower": limits[0], "upper": limits[1]})


def _by_polygon(values: Floats, nodes: PolygonNodes) -> Floats:
    return np.bincount(nodes.polygon_of, values) / np.bincount(nodes.polygon_of)


def _variance_of_the_mean(
    scale: Transform, means: Floats, variances: Floats, covariance: Floats
) -> float:
    """Sum the covariances on the measured scale, by Mehler's series in Hermite polynomials."""
    deviations = np.sqrt(np.maximum(variances, np.maximum(covariance.diagonal(), 1e-300)))
    terms = (
        scale.back(means[:, None] + deviations[:, None] * NORMAL_NODES) * NORMAL_WEIGHTS @ _HERMITE
    )
    correlation = covariance / np.outer(deviations, deviations)
    total = sum(own @ correlation**order @ own for order, own in zip(_ORDERS, terms.T, strict=True))
    return float(total) / len(means) ** 2

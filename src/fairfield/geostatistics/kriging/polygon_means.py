"""The means of polygons on the measured scale, from samples that are kriged as logarithms.

The mean of the values is not the exponential of their mean logarithm. So the estimate averages
unbiased lognormal predictions over the polygon, and its error is that of the mean
logarithm, widened because high places count for more.
"""

from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.special import ndtri

from fairfield.geostatistics.kriging.kriger import Kriger
from fairfield.geostatistics.kriging.regression import Kriged
from fairfield.geostatistics.support.supports import Supports
from fairfield.shared.arrays import Floats, Integers

_NODES_OF_A_COVARIANCE = 250


def lognormal_means(
    kriger: Kriger,
    logs: Kriged,
    nodes: Supports,
    node_terms: Floats,
    polygon_of: Integers,
    confidence: float,
    repeat_variance: float = 0.0,
) -> pd.DataFrame:
    """Return each polygon's estimate, its standard error and its limits, from its kriged ``logs``.

    The ``nodes`` are samples' supports all over the polygons, in their order. The model leaves out
    the ``repeat_variance`` of the samples.
    """
    ends = np.searchsorted(polygon_of, np.arange(len(logs.estimates) + 1))
    parts = [slice(start, stop) for start, stop in pairwise(ends)]
    at_nodes = kriger.predict(nodes, node_terms)
    unbiasing = (at_nodes.variances + repeat_variance) / 2 - at_nodes.multipliers
    estimates, spreads = np.empty((2, len(parts)))
    for number, part in enumerate(parts):
        # The exact mean logarithm takes the place of that of the nodes.
        centred = at_nodes.estimates[part] - at_nodes.estimates[part].mean()
        values = np.exp(logs.estimates[number] + centred + unbiasing[part])
        # An even step through the nodes of a grid could pick a single line of them.
        some = np.random.default_rng(0).permutation(len(values))[:_NODES_OF_A_COVARIANCE]
        covariance = kriger.error_covariance(nodes.places[part][some], node_terms[part][some])
        shares = values[some] / values[some].sum()
        widening = shares @ np.expm1(covariance) @ shares / max(covariance.mean(), 1e-300)
        estimates[number], spreads[number] = values.mean(), logs.variances[number] * widening
    return _with_lognormal_limits(estimates, np.maximum(spreads, 0.0), confidence)


def _with_lognormal_limits(
    estimates: Floats, squared_cvs: Floats, confidence: float
) -> pd.DataFrame:
    variances = np.log1p(squared_cvs)
    medians = estimates * np.exp(-variances / 2)
    factors = np.exp(ndtri((1 + confidence) / 2) * np.sqrt(variances))
    found = {"estimate": estimates, "standard_error": estimates * np.sqrt(squared_cvs)}
    return pd.DataFrame(found | {"lower": medians / factors, "upper": medians * factors})

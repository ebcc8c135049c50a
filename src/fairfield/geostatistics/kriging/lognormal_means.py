"""The means of polygons on the measured scale, from samples that are kriged as logarithms.

The mean of the values is not the exponential of their mean logarithm. So the estimate averages
unbiased lognormal predictions over the polygon (Cressie 2006), and its error is that of the mean
logarithm, widened because high places count for more.
"""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np
import pandas as pd
import shapely
from scipy.special import ndtri

from fairfield.geostatistics.kriging.kriger import Kriger
from fairfield.geostatistics.kriging.regression import Kriged
from fairfield.geostatistics.support.supports import Supports
from fairfield.shared.arrays import Floats
from fairfield.shared.geometry import Rectangle

_FEWEST_NODES, _MOST_NODES, _NODES_IN_ALL = 16, 250, 100_000
_MOST_TRIED = 200_000


def lognormal_means(
    kriger: Kriger,
    polygons: Supports,
    logs: Kriged,
    terms: Floats,
    pattern: Callable[[Supports], Floats],
    unit: Rectangle,
    confidence: float,
    repeat_variance: float = 0.0,
) -> pd.DataFrame:
    """Return each polygon's estimate, its standard error and its limits, from its kriged ``logs``.

    The drift has these ``terms`` on average, and varies within a polygon as the ``pattern`` does.
    The model leaves out the ``repeat_variance`` of the samples, which are of this ``unit``.
    """
    count = int(np.clip(_NODES_IN_ALL // len(polygons), _FEWEST_NODES, _MOST_NODES))
    nodes = [nodes_in(shape, count) for shape in polygons.forms[polygons.form_of]]
    ends = np.cumsum([0, *map(len, nodes)])
    parts = [slice(start, stop) for start, stop in pairwise(ends)]
    samples = Supports.alike(np.vstack(nodes), unit)
    node_terms = pattern(samples)
    for part, own in zip(parts, terms, strict=True):
        node_terms[part] += own - node_terms[part].mean(axis=0)
    at_nodes = kriger.predict(samples, node_terms)
    unbiasing = (at_nodes.variances + repeat_variance) / 2 - at_nodes.multipliers
    estimates, spreads = np.empty((2, len(polygons)))
    for number, part in enumerate(parts):
        # The exact mean logarithm takes the place of that of the nodes.
        centred = at_nodes.estimates[part] - at_nodes.estimates[part].mean()
        values = np.exp(logs.estimates[number] + centred + unbiasing[part])
        covariance = kriger.error_covariance(nodes[number], node_terms[part])
        shares = values / values.sum()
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


def nodes_in(shape: shapely.Geometry, count: int) -> Floats:
    """Return about so many nodes of a square grid within a polygon; of a composite, its points."""
    if not shape.area:
        return shapely.get_coordinates(shape)
    found = []
    for part in shapely.get_parts(shape):
        left, bottom, right, top = part.bounds
        least = math.sqrt((right - left) * (top - bottom) / _MOST_TRIED)
        step = max(math.sqrt(shape.area / count), least)
        across, up = (max(round(side / step), 1) for side in (right - left, top - bottom))
        x = np.linspace(left, right, 2 * across + 1)[1::2]
        y = np.linspace(bottom, top, 2 * up + 1)[1::2]
        grid = np.reshape(np.meshgrid(x, y), (2, -1))
        inside = grid.T[shapely.intersects_xy(part, *grid)]
        found.append(inside[:: max(round(len(inside) * shape.area / part.area / count), 1)])
    nodes = np.vstack(found)
    return nodes if len(nodes) else shapely.get_coordinates(shape.representative_point())

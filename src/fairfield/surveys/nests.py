"""Nested sampling for a first pilot: clusters, with samples at several distances within each.

A survey's extent, spacing and support set the scales that it can measure (Skøien and Blöschl 2006).
Scattered samples have one spacing, far wider than any plot. Clusters have several.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist

from fairfield.geostatistics.fitting.likelihood import contrast_covariance
from fairfield.geostatistics.support.dispersion import dispersion, rectangle_means
from fairfield.shared.arrays import Floats, Integers
from fairfield.shared.errors import InputError
from fairfield.shared.geometry import Rectangle
from fairfield.surveys.area import Area
from fairfield.surveys.places import Sampler
from fairfield.surveys.precision import population_size
from fairfield.surveys.request import Scheme
from fairfield.surveys.scales import Scales

MIN_SAMPLES, _SAMPLES_A_PART = 15, 3
_MIN_PAIRS = 6
_SIZES, _REACHES = (2, 3, 4, 6), (2, 4)
# Layouts are compared with at most this many samples, on this many fields, each laid this often.
_SIMULATED, _FIELDS, _REPEATS = 60, 100, 2
# The plots, in sides of the unit, and the samples of the surveys that a pilot should predict.
_PLOT_SIDES, _SURVEY = (1, 2, 4, 8), 50


class ClusterDesign(NamedTuple):
    """The number of samples in a cluster, and the longest step between two, in unit sides."""

    size: int
    reach: int


def check_pilot_feasible(area: Area, unit: Rectangle, count: int) -> None:
    if not area.domain.holds(unit):
        raise InputError(
            f"a `unit` of {unit.width:g} × {unit.height:g} does not fit in the area. Give a "
            "smaller one, in the same lengths as the `boundary`."
        )
    if count > (room := population_size(area, unit) / 2):
        raise InputError(
            f"{count} samples would cover over half of the area, which holds {2 * room:.0f} units. "
            "Measure it all; or give a smaller `unit` or fewer `pilot.samples`."
        )
    parts = shapely.area(shapely.get_parts(area.shape))
    needed = max(MIN_SAMPLES, _SAMPLES_A_PART * int((parts > parts.max() / 10).sum()))
    if count < needed:
        raise InputError(
            f"{count} samples are too few to show how this area varies. Give `pilot.samples: "
            f"{needed}` at the very least; 48 is usual."
        )


def nested_places(
    scales: Scales, nest: ClusterDesign, count: int, draws: np.random.Generator
) -> tuple[Floats, Integers]:
    """Draw the points of a nested sample, and return them with the cluster of each.

    Each cluster starts at random in a compact part of the area.
    """
    area, step = scales.area, scales.unit if scales.unit.area else Rectangle(*[scales.finest] * 2)
    clusters = -(-count // nest.size)
    places = list(Sampler(area, Scheme.STRATIFIED, scales.unit, clusters).draw(draws))
    own = np.arange(count) % clusters
    span = np.arange(-3 * nest.reach, 3 * nest.reach + 1)
    moves = np.stack(np.meshgrid(span, span), axis=2).reshape(-1, 2)
    pitch = np.array([step.width, step.height])
    lengths = np.geomspace(1, nest.reach, max(nest.size - 1, 2)).round()
    for number in range(clusters, count):
        options = places[number - clusters] + moves * pitch
        free = KDTree(places / pitch).query(options / pitch, p=np.inf)[0] > 0.999
        wanted = lengths[(number // clusters + own[number]) % len(lengths)]
        off = np.where(free & area.holds(options), np.abs(np.hypot(*moves.T) - wanted), np.inf)
        nearest = options[off <= off.min() + 0.25]
        places.append(draws.choice(nearest) if off.min() < np.inf else area.at_random(1, draws)[0])
    return np.array(places), own


def compare_cluster_designs(scales: Scales, count: int, draws: np.random.Generator) -> pd.DataFrame:
    """Simulate how well each cluster design estimates the variances that a survey needs.

    Fields are drawn from the prior. ``error`` is the root mean square of the logarithms' errors.
    The first row, of scattered samples, is for comparison.
    """
    count, of_rungs = min(count, _SIMULATED), _survey_variances(scales)
    truths = scales.prior[:_FIELDS]
    noise = draws.standard_normal((_REPEATS, len(truths), count - 1, 1))
    nests = [
        ClusterDesign(1, 1),
        *(ClusterDesign(size, reach) for size in _SIZES for reach in _REACHES),
    ]
    rows = []
    for nest in (each for each in nests if count >= 6 * each.size):
        errors = []
        for normal in noise:
            gammas = scales.gammas(nested_places(scales, nest, count, draws)[0])
            errors.append(
                _posterior_sills(scales, gammas, truths, normal) @ of_rungs / (truths @ of_rungs)
            )
        rows.append((*nest, math.sqrt(np.square(np.log(errors)).mean())))
    table = pd.DataFrame(rows, columns=["cluster_size", "reach", "error"])
    return table.assign(chosen=table.index == table.error[1:].idxmin())


def _posterior_sills(scales: Scales, gammas: Floats, truths: Floats, normal: Floats) -> Floats:
    """Return the posterior mean sills from each simulated field's samples, by [field, rung]."""
    covariances = contrast_covariance(gammas)
    differences = np.linalg.cholesky(np.tensordot(truths, covariances, 1)) @ normal
    values = np.pad(differences[..., 0].T, [(1, 0), (0, 0)])
    seen = scales.prior @ gammas.mean(axis=(1, 2))
    return values.var(axis=0)[:, None] * (scales.posterior(gammas, values).T / seen) @ scales.prior


def _survey_variances(scales: Scales) -> Floats:
    """Return the variance among plots of each size within a stratum, by [rung, plot]."""
    stratum = max(math.sqrt(scales.area.size / _SURVEY), 3 * scales.finest)
    sides = np.array([k * scales.finest for k in _PLOT_SIDES if k * scales.finest < stratum / 1.4])
    found = []
    for rung in scales.rungs:
        # Points are bulked over a plot, and so share their nugget as units do.
        rung = replace(rung, nugget_area=scales.finest**2)
        means = (rectangle_means(rung, side, side, "exact") for side in (sides, stratum))
        found.append(dispersion(rung, *means))
    return np.array(found)


def scale_table(scales: Scales, places: Floats) -> pd.DataFrame:
    """Count the pairs in distance classes that grow by threes. A class with few is not ``seen``."""
    apart, shortest = pdist(places), scales.finest * (1 - 1e-6)
    shortest = min(shortest, apart.min()) if scales.unit.area else shortest
    count = math.ceil(math.log(apart.max() / shortest, 3))
    edges = shortest * 3.0 ** np.arange(count + 1)
    pairs = np.histogram(apart, edges)[0]
    table = pd.DataFrame(
        {"lower": edges[:-1], "upper": edges[1:].clip(0, apart.max()), "pairs": pairs}
    )
    return table.assign(seen=pairs >= _MIN_PAIRS)

"""How spacing, extent and support bias a variogram, by simulation (Skøien and Blöschl 2006)."""

import math
from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd

from fairfield.geostatistics.models.structure import Structure
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.geostatistics.scales.batch_fits import (
    SampleDistances,
    fit_by_ml,
    fit_by_wls,
    sample_variograms,
)
from fairfield.geostatistics.scales.cases import Batch
from fairfield.geostatistics.scales.triplet import integral_scale
from fairfield.geostatistics.simulation.samples import covariance_root, gamma_matrix
from fairfield.geostatistics.support.dispersion import dispersion_variance
from fairfield.shared.arrays import Floats
from fairfield.shared.geometry import Rectangle
from fairfield.shared.seeds import generator

CASE = ["analysis", "sampling", "samples", "extent", "support", "spacing"]
_SHOWN = 10


def simulate_batches(
    work: Iterable[Batch],
    structure: Structure,
    parameters: list[int],
    methods: Collection[str],
    seed: int,
) -> dict[str, pd.DataFrame]:
    """Return the estimates, the expectations and a few sample variograms of these batches."""
    done = [_simulated(batch, structure, parameters, methods, seed) for batch in work]
    return {name: pd.concat([each[name] for each in done], ignore_index=True) for name in done[0]}


def places_of(batch: Batch, draws: np.random.Generator) -> tuple[Floats, Floats, SampleDistances]:
    """Draw the samples' places, and give the paper's bounds on a fitted length."""
    spacing = batch.extent / math.sqrt(batch.samples)
    if batch.sampling == "gridded":
        y, x = (np.indices((math.isqrt(batch.samples),) * 2).reshape(2, -1) + 0.5) * spacing
    else:
        x, y = draws.uniform(0, batch.extent, (2, batch.samples))
    distances = np.hypot(x[:, None] - x, y[:, None] - y)
    # Below an extent of 1 the paper's lower bound is 0, which a search in logarithms cannot reach.
    return x, y, SampleDistances(distances, spacing, spacing / 50, 10 * max(batch.extent, 1))


def _simulated(
    batch: Batch, structure: Structure, parameters: list[int], methods: Collection[str], seed: int
) -> dict[str, pd.DataFrame]:
    draws = generator(seed, "scale triplet", *batch[1:-1])
    model, support = Variogram.of([structure], 0, 0), Rectangle(batch.support, batch.support)
    x, y, places = places_of(batch, draws)
    gamma = gamma_matrix(model, support, x, y)
    root = covariance_root(gamma, dispersion_variance(model, support))
    values = draws.standard_normal((batch.realizations, batch.samples)) @ root.T
    variance = values.var(axis=1, ddof=1)
    lag, _, curves = variograms = sample_variograms(places, values)

    scales = [integral_scale(lag, *pair) for pair in zip(curves, variance, strict=True)]
    sample = {"length": scales, "sill": variance, "nugget": np.nan, "at_bound": False}
    fits = {("nonparametric", 0): sample}
    for count in parameters if "wls" in methods else ():
        fits["wls", count] = fit_by_wls(structure, places, variograms, variance, count)._asdict()
    if "ml" in methods:
        found = fit_by_ml(structure, places, values, parameters)
        fits |= {("ml", count): each._asdict() for count, each in found.items()}

    case = dict(zip(CASE, (*batch[:5], places.spacing), strict=True))
    numbers = batch.first + np.arange(batch.realizations)
    estimates = [
        pd.DataFrame(case | {"method": method, "parameters": count, "realization": numbers} | each)
        for (method, count), each in fits.items()
    ]
    mean_gamma = gamma.sum() / (batch.samples * (batch.samples - 1))
    mean_curve = np.array([np.average(gamma, weights=inside) for inside in places.bins()])
    expected = {
        "realizations": [batch.realizations],
        "variance": mean_gamma,
        "integral_scale": integral_scale(lag, mean_curve, mean_gamma),
    }
    shown = curves[: max(_SHOWN - batch.first, 0)]
    examples = {
        "realization": np.repeat(numbers[: len(shown)], len(lag)),
        "lag": np.tile(lag, len(shown)),
        "gamma": shown.ravel(),
        "expected": np.tile(mean_curve, len(shown)),
    }
    return {
        "estimates": pd.concat(estimates),
        "expectations": pd.DataFrame(case | expected),
        "variograms": pd.DataFrame(case | examples),
    }


def gathered(parts: dict[str, list[pd.DataFrame]]) -> dict[str, pd.DataFrame]:
    """Combine the tables of a study's jobs, given in order."""
    whole = {name: pd.concat(frames, ignore_index=True) for name, frames in parts.items()}
    keys = [*CASE, "method", "parameters"]
    long = whole["estimates"].melt(keys, ["length", "sill", "nugget"], "quantity").dropna()
    groups = long.groupby([*keys, "quantity"], sort=False).value
    shares = {"lower_quartile": 0.25, "median": 0.5, "upper_quartile": 0.75}
    summary = {name: groups.quantile(share) for name, share in shares.items()}
    quartiles = pd.DataFrame(summary | {"mean": groups.mean(), "realizations": groups.size()})
    # Each batch of random places has an expectation of its own.
    each = whole["expectations"].set_index(CASE)
    counts = each.pop("realizations")
    totals = each.mul(counts, axis=0).groupby(CASE, sort=False).sum(min_count=1)
    expectations = totals.div(counts.groupby(CASE, sort=False).sum(), axis=0)
    return whole | {
        "quartiles": quartiles.reset_index(),
        "expectations": expectations.reset_index(),
    }

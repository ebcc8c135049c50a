"""The estimates from a pilot: the mean, and the variogram to plan with or why there is none."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from fairfield.geostatistics.fitting.status import Fit, misfits
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.shared.arrays import Floats
from fairfield.shared.field import Field
from fairfield.shared.geometry import Rectangle
from fairfield.shared.grids.units import block_means
from fairfield.surveys.area import Area
from fairfield.surveys.kriged_mean import MAX_AT_ONCE, kriged_mean, posterior_of
from fairfield.surveys.request import Plot
from fairfield.surveys.scales import Scales
from fairfield.surveys.weighting import are_clustered

# Between these counts the variogram is a posterior mean. Past them the data need no prior.
MIN_FOR_A_VARIOGRAM, MAX_WITH_A_PRIOR = 15, MAX_AT_ONCE
# A grid has pairs at every short lag, and so needs fewer.
_MAX_ON_A_GRID = 99
_MIN_INDIVIDUALS = 100
# The standard error of a variance, as a share of it, past which a few values decide the variogram.
_MAX_RELATIVE_ERROR = 0.3


class Pilot(NamedTuple):
    """A pilot's estimates. ``model`` has its variance, and ``doubt`` says why it is not used.

    ``inflation`` is the factor on every variance for a long tail. A ``small`` pilot's model uses a
    prior, and the mean and variance of a ``weighted`` one allow for its clusters.
    """

    mean: float
    variance: float
    model: Variogram
    doubt: str = ""
    inflation: float = 1.0
    small: bool = False
    weighted: bool = False


def pilot_samples(observations: pd.DataFrame, field: Field) -> pd.DataFrame:
    """Return each sample's x, y and any stratum, with its `value` as it was measured."""
    values = observations["value" if field.as_measured else "measured"]
    return observations.filter(["x", "y", "stratum"]).assign(value=values).dropna()


def pilot_of(
    field: Field,
    area: Area,
    samples: pd.DataFrame,
    events: int,
    fitted: Variogram,
    fit: Fit,
    triplet: pd.DataFrame,
    counts_toward_the_survey: bool = False,
) -> Pilot:
    """Estimate the mean and the variogram from a pilot.

    ``samples`` has x, y and the value as measured. ``fitted``, ``fit`` and ``triplet`` are those of
    the hypothesis `combined`. The mean is kriged if the samples are clustered, or if it is reported
    as that of the survey so far.
    """
    if field.guessed_cv:
        variance = (field.guessed_cv / 100 * field.mean) ** 2
        return Pilot(field.mean, variance, fitted, doubt="The CV is a guess.")
    if not field.observations:
        return Pilot(field.mean, math.nan, fitted)
    places, values = samples[["x", "y"]].to_numpy(), samples["value"].to_numpy()
    found = Pilot(float(values.mean()), float(values.var(ddof=1)), fitted)
    inflation = tail_inflation(values, unseen=1 - len(values) * field.unit.area / area.size)
    weighted = not field.gridded and (counts_toward_the_survey or are_clustered(area, places))
    if not field.as_measured:
        doubt = "The variogram is of logarithms or residuals, and the mean is not."
        found = found._replace(doubt=doubt)
    elif not fit.parameters:
        inflation = 1.0
    elif doubt := _too_few(len(values), events):
        found = found._replace(doubt=doubt)
    elif weighted or len(values) <= (_MAX_ON_A_GRID if field.gridded else MAX_WITH_A_PRIOR):
        found = small_pilot(Scales(area, field.unit), places, values, weighted)
    else:
        scale = (triplet.variance / triplet.expected_variance).item()
        doubt = _misfit(values, fit.converged, scale)
        found = found._replace(model=fitted.scaled(scale), doubt=doubt)
    mean = found.mean if found.mean > 0 and not field.signed else math.nan
    return found._replace(mean=mean, inflation=inflation)


def small_pilot(scales: Scales, places: Floats, values: Floats, weighted: bool) -> Pilot:
    """Estimate the variogram of a pilot as its posterior mean, and the mean by it if ``weighted``.

    Every variance is linear in the variogram, so each is then its own posterior mean.
    """
    if weighted:
        found = kriged_mean(scales, places, values)
        return Pilot(found.mean, found.variance, found.model, small=True, weighted=True)
    variance = float(values.var(ddof=1))
    model = scales.model(variance * posterior_of(scales, places, values) @ scales.prior)
    return Pilot(float(values.mean()), variance, model, small=True)


def tail_inflation(values: Floats, unseen: float) -> float:
    """Return a factor that inflates the variance, since most samples miss a long tail's end.

    It is the standard error that the tail adds to the logarithm of the variance. Kurtosis that
    normal values would show by chance does not count, and a census, with no share of the area
    ``unseen``, has missed nothing.

    >>> [round(tail_inflation(np.arange(50.0) ** power, 1), 2) for power in (1, 12)]
    [1.0, 1.45]
    """
    count, squares = len(values), np.square(values - values.mean())
    excess = np.mean(np.square(squares / squares.mean())) - 3 - 2 * math.sqrt(24 / count)
    return math.exp(math.sqrt(max(excess, 0.0) / count * round(max(unseen, 0.0), 9)))


def clump_inflation(grid: Floats, unit: Rectangle, plot: Plot) -> float:
    """Return the inflation for plots larger than a census's units, from its own such blocks.

    Where a few clumps hold much of the total, it is chance how they fall among the plots.
    """
    shrink = math.sqrt(plot.area / plot.bounds.area) if plot.area else 0.0
    sides = plot.bounds.width / (unit.width or 1), plot.bounds.height / (unit.height or 1)
    across, up = (max(round(shrink * side), 1) for side in sides)
    if not unit.area or across * up == 1 or across > grid.shape[-1] or up > grid.shape[-2]:
        return 1.0
    blocks = block_means(grid, across, up)
    blocks = blocks[np.isfinite(blocks)]
    varied = len(blocks) >= MIN_FOR_A_VARIOGRAM and np.ptp(blocks) > 0
    return tail_inflation(blocks, 1 - 1 / (across * up)) if varied else 1.0


def _too_few(samples: int, events: int) -> str:
    if samples < MIN_FOR_A_VARIOGRAM:
        return f"The pilot is too small to trust its variogram: it has {samples} samples."
    if 0 < events < _MIN_INDIVIDUALS:
        return f"The pilot is too small to trust its variogram: it has {events} individuals."
    return ""


def _misfit(values: Floats, converged: bool, scale: float) -> str:
    error = np.std(np.square(values - values.mean())) / math.sqrt(len(values))
    if error > _MAX_RELATIVE_ERROR * values.var(ddof=1):
        return (
            "The pilot is too small to trust its variogram: a few values hold most of its variance."
        )
    if not converged or misfits(scale):
        return "The variogram does not fit the pilot well enough to trust."
    return ""

"""Indices of heterogeneity, observed and predicted."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import stdtr

from fairfield.geostatistics.intervals.resampling import Bootstrap, percentile_interval
from fairfield.geostatistics.models.hypothesis import COMBINED, OBSERVED
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.geostatistics.support.dispersion import dispersion_variance
from fairfield.geostatistics.support.plots import shapes_up_to
from fairfield.geostatistics.variography.power_law import (
    Indices,
    heterogeneity_indices,
    slope_weights,
)
from fairfield.shared.calibration import constants
from fairfield.shared.field import Field
from fairfield.shared.geometry import Rectangle

_COLUMNS = ["datasets", "mean_difference", "t", "p", "slope", "intercept", "r_squared"]
_SHAPE = ["units_x", "units_y"]


def block_table(field: Field, observed: pd.DataFrame, largest: tuple[int, int]) -> pd.DataFrame:
    """Tabulate the observed variances with their CV, marking those that the regressions use."""
    (most_x, most_y), table = largest, observed.copy()
    table.insert(5, "cv", field.cv(table.variance, table["mean"]))
    # Blocks of a periodic field can be equal but for rounding, and 0 has no logarithm.
    varies = table.variance > 1e-12 * field.variance
    return table.assign(regressed=(table.units_x <= most_x) & (table.units_y <= most_y) & varies)


def heterogeneity_table(
    field: Field,
    blocks: pd.DataFrame,
    predicted: pd.DataFrame,
    models: Mapping[str, Variogram],
    spectra: pd.DataFrame,
    seed: int,
    *,
    largest: tuple[int, int],
    squares: bool,
    federer: bool,
    size_ratio: float,
) -> pd.DataFrame:
    """Tabulate the indices from the observed and each predicted variance, over the same shapes."""
    shapes = blocks[blocks.regressed]
    sources = {OBSERVED: shapes}
    if not field.gridded:
        units_x, units_y = shapes_up_to(*largest)
        tiles = (field.steps[0] // units_x) * (field.steps[1] // units_y)
        shapes = pd.DataFrame({"units_x": units_x, "units_y": units_y, "blocks": tiles})
        sources = {}
    paired = shapes[[*_SHAPE, "blocks"]].merge(predicted, on=_SHAPE)
    rows_of, numbers = paired.groupby("hypothesis").indices, paired[[*_SHAPE, "blocks", "variance"]]
    sources |= {name: numbers.take(rows_of.get(name, [])) for name in models}
    rows = []
    for name, table in sources.items():
        weights = table.blocks.to_numpy() - 1.0 if federer else np.ones(len(table))
        x, y, variance = (table[key].to_numpy() for key in (*_SHAPE, "variance"))
        indices = heterogeneity_indices(x, y, variance, weights, squares)
        limits = np.full((2, 4), np.nan)
        bootstrap = Bootstrap(spectra, COMBINED if name == OBSERVED else name, seed)
        if bootstrap.possible and len(table):
            slopes, _ = slope_weights(x, y, weights * (variance > 0), squares)
            shifts = np.log(bootstrap.factors(x, y)) @ slopes.T
            shifts *= constants().block_widening / constants().widening if name == OBSERVED else 1.0
            limits = percentile_interval(shifts + indices[:4], indices[:4])
        ends = [f"{key}_{end}" for key in Indices._fields[:4] for end in ("lower", "upper")]
        b_r = math.nan
        if name in models and not field.spaced:
            b_r = geometric_index(models[name], field.step, field.extent, size_ratio)
        rows.append(
            {"source": name, **indices._asdict(), "b_R": b_r, "shapes": len(table)}
            | dict(zip(ends, limits.T.ravel(), strict=True))
        )
    return pd.DataFrame(rows)


def geometric_index(
    model: Variogram, unit: Rectangle, domain: Rectangle | None, size_ratio: float
) -> float:
    """Return b_R: the slope from the unit to a similar plot of √R times its area (1990, Eq. 16).

    >>> unit = Rectangle(0.1, 0.1)
    >>> round(geometric_index(Variogram("spherical"), unit, None, 100), 4)
    0.0859
    """
    plot = unit.times(size_ratio**0.25, size_ratio**0.25)
    if domain is not None and not domain.holds(plot):
        return math.nan
    small, large = (dispersion_variance(model, each, domain) for each in (unit, plot))
    return float(np.log(small / large) / math.log(size_ratio**0.5)) if large > 0 else math.nan


def additivity_test(indices: pd.DataFrame) -> pd.DataFrame:
    """Run a paired, two-sided t-test, and regress b_s on the sum. It needs 3 datasets or more."""
    b_x, b_y, b_s = indices[["b_x", "b_y", "b_s"]].dropna().to_numpy(float).T
    total, count, rows = b_x + b_y, len(b_s), []
    difference = total - b_s
    if count >= 3 and min(np.ptp(total), np.ptp(b_s), np.ptp(difference)) > 1e-9:
        t = difference.mean() / difference.std(ddof=1) * np.sqrt(count)
        slope, intercept = np.polyfit(total, b_s, 1)
        fit = np.corrcoef(total, b_s)[0, 1] ** 2
        rows = [(count, difference.mean(), t, 2 * stdtr(count - 1, -abs(t)), slope, intercept, fit)]
    return pd.DataFrame(rows, columns=_COLUMNS, dtype=float).astype({"datasets": "int64"})

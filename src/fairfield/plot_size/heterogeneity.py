"""Indices of heterogeneity, observed and predicted."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtr

from fairfield.geostatistics.intervals.resampling import Bootstrap, percentile_interval
from fairfield.geostatistics.models.hypothesis import COMBINED, OBSERVED
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.geostatistics.support.dispersion import dispersion_variance
from fairfield.geostatistics.variography.blocks import block_variances
from fairfield.geostatistics.variography.empirical import BLOCK_SIDE
from fairfield.geostatistics.variography.power_law import slope_weights
from fairfield.plot_size.block_shapes import BlockShape, Regression, every_shape
from fairfield.plot_size.smiths_law import (
    SmithsLaw,
    can_be_regressed,
    expected_blocks,
    fit_smiths_law,
    has_shape,
    predicted_law,
    sides_of,
)
from fairfield.shared.arrays import Floats
from fairfield.shared.calibration import constants
from fairfield.shared.field import Field
from fairfield.shared.geometry import Rectangle
from fairfield.shared.results import Result

_COLUMNS = ["datasets", "mean_difference", "t", "p", "slope", "intercept", "r_squared"]
_INDICES = ("b", "b_x", "b_y", "b_s")


@dataclass(frozen=True)
class Heterogeneity(Result):
    """The observed variances among blocks, and Smith's indices from each source."""

    block_variances: pd.DataFrame
    heterogeneity: pd.DataFrame


def estimate_heterogeneity(
    field: Field,
    grid: Floats,
    observed: pd.DataFrame,
    models: Mapping[str, Variogram],
    predicted: pd.DataFrame,
    spectra: pd.DataFrame,
    *,
    regression: Regression,
    size_ratio: float,
    seed: int,
) -> Heterogeneity:
    """Fit Smith's law to the observed variances and to each model's, over the same shapes.

    ``observed`` has the blocks of up to 8 × 8 units, and ``predicted`` is the dispersion table.
    """
    blocks, rows = _block_table(field, grid, observed, regression), []
    if field.gridded:
        shapes = blocks[blocks.regressed]
        law = fit_smiths_law(shapes, regression)
        widening = constants().block_widening / constants().widening
        limits = _limits(law, regression, Bootstrap(spectra, COMBINED, seed), widening)
        rows.append(_row(OBSERVED, law, math.nan, limits))
    else:
        shapes = expected_blocks(field, regression)
    for name, model in models.items():
        own = predicted[predicted.hypothesis == name]
        law = predicted_law(model, field, shapes, own, regression)
        b_r = math.nan
        if not field.spaced:
            b_r = geometric_index(model, field.step, field.extent, size_ratio)
        rows.append(_row(name, law, b_r, _limits(law, regression, Bootstrap(spectra, name, seed))))
    return Heterogeneity(blocks, pd.DataFrame(rows).assign(divisor=regression.divisor))


def _block_table(
    field: Field, grid: Floats, observed: pd.DataFrame, regression: Regression
) -> pd.DataFrame:
    """Tabulate the observed variances with their CV, and mark those that each fit uses."""
    sides = (field.columns, field.rows)
    for_b, for_curves = regression.shapes_for_b(sides), regression.shapes_for_cv_curves(sides)
    wanted = {*for_b, *for_curves}
    if regression.max_units and regression.shapes != "tiling":
        most_x, most_y = regression.max_units
        wanted.update(every_shape((max(most_x, BLOCK_SIDE), max(most_y, BLOCK_SIDE))))
    table = _with_long_blocks(observed, grid, wanted)
    table.insert(5, "cv", field.cv(table.variance, table["mean"]))
    return table.assign(
        regressed=can_be_regressed(table, for_b), in_cv_curves=has_shape(table, for_curves)
    )


def _with_long_blocks(
    observed: pd.DataFrame, grid: Floats, shapes: set[BlockShape]
) -> pd.DataFrame:
    """Add the shapes that are too long to be among the ``observed`` blocks."""
    lacking = [shape for shape in shapes if max(shape) > BLOCK_SIDE]
    if not (lacking and grid.size):
        return observed.copy()
    both = pd.concat([observed, block_variances(grid, *sides_of(lacking))])
    return both.sort_values(["units_x", "units_y"], ignore_index=True)


def _limits(
    law: SmithsLaw, regression: Regression, bootstrap: Bootstrap, widening: float = 1.0
) -> Floats:
    """Return the lower and the upper 90% limit of each index, or NaN if there are no draws."""
    table, indices = law.block_variances, [getattr(law, key) for key in _INDICES]
    if table.empty or not bootstrap.possible:
        return np.full((2, len(indices)), np.nan)
    x, y = table.units_x.to_numpy(), table.units_y.to_numpy()
    weights = table.weight.to_numpy() * (table.variance.to_numpy() > 0)
    slopes, _ = slope_weights(x, y, weights, regression.shapes == "squares")
    shifts = np.log(bootstrap.factors(x, y)) @ slopes.T
    return percentile_interval(shifts * widening + indices, indices)


def _row(source: str, law: SmithsLaw, b_r: float, limits: Floats) -> dict[str, object]:
    ends = [f"{key}_{end}" for key in _INDICES for end in ("lower", "upper")]
    return {
        "source": source,
        **{key: getattr(law, key) for key in (*_INDICES, "intercept")},
        "b_R": b_r,
        "shapes": len(law.block_variances),
        **dict(zip(ends, limits.T.ravel(), strict=True)),
        "equation": law.equation,
        "r_squared": law.r_squared,
    }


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

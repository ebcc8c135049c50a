"""A dataset's spacing, extent and support against its correlation length."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from fairfield.geostatistics.fitting.status import Flag
from fairfield.geostatistics.models.hypothesis import COMBINED
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.geostatistics.support.regularization import regularized_variogram
from fairfield.shared.arrays import Floats
from fairfield.shared.field import Field
from fairfield.shared.seeds import generator

# Skøien and Blöschl (2006) find little bias beyond 2 true lengths. But so small an extent shortens
# the fitted length too, and then spans about 5 of those.
LEAST_EXTENT = 5.0
WIDEST_SPACING = {True: 3.0, False: 10.0}  # on a grid, and off one
LARGEST_SUPPORT = 1.0
_MAX_PAIRS = 20_000
_NO_STRUCTURE = {Flag.PURE_NUGGET, Flag.NO_BETTER_THAN_NUGGET}
COLUMNS = [
    *("hypothesis", "reference", "correlation_length", "spacing", "extent", "support"),
    *("variance", "expected_variance", "integral_scale", "expected_integral_scale", "verdict"),
]


def integral_scale(lag: Floats, gamma: Floats, variance: float) -> float:
    """Integrate 1 − γ / s² by trapezia to where γ first reaches s² (Eq. 13); NaN if it never does.

    >>> integral_scale(np.array([1.0, 3.0]), np.array([0.5, 1.5]), 1.0)
    1.0
    """
    lag, left = np.append(0.0, lag), np.append(1.0, 1 - gamma / variance)
    if not (left <= 1e-12).any():
        return math.nan
    end = int((left <= 1e-12).argmax())
    share = left[end - 1] / (left[end - 1] - left[end])
    crossing = lag[end - 1] + (lag[end] - lag[end - 1]) * share
    return float(np.trapezoid(np.append(left[:end], 0.0), np.append(lag[:end], crossing)))


def reference_hypothesis(point_models: pd.DataFrame) -> str:
    """Choose a plain exponential if there is one, since the paper's limits are for that model."""
    plain = point_models[(point_models.model == "exponential") & (point_models.ratio == 1)]
    return COMBINED if plain.empty else plain.sort_values("rank").hypothesis.iloc[0]


def triplet_table(
    field: Field, models: Mapping[str, Variogram], tables: Mapping[str, pd.DataFrame], seed: int
) -> pd.DataFrame:
    """Tabulate spacing, extent and support over each model's correlation length, with a verdict."""
    if not field.observations:
        return pd.DataFrame(columns=COLUMNS).astype({"hypothesis": "str", "verdict": "str"})
    bins = tables["empirical_variogram"].query("direction == 'all'")
    curves = tables["regularized_variograms"].query("direction == 'all'")
    curves = curves[(curves.width == field.unit.width) & (curves.height == field.unit.height)]
    statuses = tables["point_models"].set_index("hypothesis").status
    reference = reference_hypothesis(tables["point_models"])
    lag, variance = bins.lag.to_numpy(), field.sample_variance
    pitch = math.sqrt(field.step.area) if field.gridded else field.spacing
    sides = np.array([pitch, math.sqrt(field.extent.area), math.sqrt(field.unit.area)])
    rows = []
    for name, model in models.items():
        # For an exponential this is its length. For another model, that of its like.
        length = model.effective_range / math.log(20) if model.structured_sill else 0.0
        scales = sides / length if length else np.where(sides > 0, math.inf, 0.0)
        expected = _expected_variance(name, model, field, tables, seed)
        curve = curves[curves.hypothesis == name]
        # The model can go on past the last bin, to where it reaches the expected variance.
        onward = np.append(lag, curve.lag[curve.lag > lag[-1]])
        modelled = np.interp(onward, curve.lag, curve.gamma)
        structureless = _NO_STRUCTURE & set(statuses[name].split(", "))
        rows.append(
            (
                *(name, name == reference, length, *scales, variance, expected),
                integral_scale(lag, bins.gamma.to_numpy(), variance),
                integral_scale(onward, modelled, expected) if expected else math.nan,
                _verdict(scales, field.gridded, bool(structureless)),
            )
        )
    return pd.DataFrame(rows, columns=COLUMNS)


def _expected_variance(
    name: str, model: Variogram, field: Field, tables: Mapping[str, pd.DataFrame], seed: int
) -> float:
    """Return E s²: the mean of γ over the distinct pairs of observations, or a sample of them."""
    count = field.observations
    if field.gridded and field.extent == field.step.times(field.columns, field.rows):
        predicted = tables["dispersion"]
        return predicted.variance[predicted.hypothesis == name].iloc[0] / (1 - 1 / count)
    if count * (count - 1) <= 2 * _MAX_PAIRS:
        first, second = np.triu_indices(count, 1)
    else:
        draws = generator(seed, "pairs")
        first = draws.integers(count, size=_MAX_PAIRS)
        second = (first + draws.integers(1, count, size=_MAX_PAIRS)) % count
    dx, dy = (tables["observations"][axis].to_numpy() for axis in "xy")
    dx, dy = dx[first] - dx[second], dy[first] - dy[second]
    gamma = regularized_variogram(model, field.unit, dx, dy)
    return float(np.where((dx == 0) & (dy == 0), model.nugget, gamma).mean())


def _verdict(scales: Floats, gridded: bool, structureless: bool) -> str:
    spacing, extent, support = scales
    if structureless:
        return (
            "The spacing is too wide to trust the variogram: it shows no clear correlation, so any "
            "that there is lies at shorter distances."
        )
    if math.isinf(spacing):
        return "There is no correlation length: units are alike only within a row or a column."
    found = []
    if extent < LEAST_EXTENT:
        span = f"it spans {extent:.2g} correlation lengths" if extent else "there is no sill"
        found.append(
            f"The extent is too small to trust the variogram's range and sill: {span}. Expect "
            "more variance in a larger field."
        )
    if spacing > WIDEST_SPACING[gridded]:
        found.append(
            f"The spacing is too wide to trust the variogram: {spacing:.2g} correlation lengths. "
            "Its range and nugget cannot be told apart."
        )
    if support > LARGEST_SUPPORT:
        found.append(
            f"The support is too large to trust the point variogram: {support:.2g} correlation "
            "lengths. What it says of anything smaller than the unit depends on the model alone."
        )
    return " ".join(found)

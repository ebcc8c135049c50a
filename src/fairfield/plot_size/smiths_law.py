"""Smith's law, fitted to the observed variances among blocks or to those that a model predicts."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Integral

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fairfield.geostatistics.models.variogram import Variogram, check_is_a_variogram
from fairfield.geostatistics.support.dispersion import SupportMeans, dispersion
from fairfield.geostatistics.support.plot_tables import auxiliary_table, dispersion_table
from fairfield.geostatistics.support.plots import plot_means
from fairfield.geostatistics.variography.blocks import block_variances
from fairfield.geostatistics.variography.power_law import heterogeneity_indices
from fairfield.plot_size.block_shapes import (
    BlockShape,
    Divisor,
    Regression,
    Shapes,
    Weights,
    count_blocks,
)
from fairfield.plot_size.classical import power_text
from fairfield.shared import limits
from fairfield.shared.arrays import Floats, Integers, Mask
from fairfield.shared.domains.table import whole_domain
from fairfield.shared.errors import InputError
from fairfield.shared.field import Field
from fairfield.shared.geometry import Rectangle

_SHAPE = ["units_x", "units_y"]
# A variance below this share of a unit's is 0 but for rounding, and 0 has no logarithm.
_ROUNDING = 1e-12
# Where units have gaps between them, γ is averaged at each lag within the largest block.
_MOST_LAGS = 10_000


@dataclass(frozen=True)
class SmithsLaw:
    """Smith's law, V = V1 / X^b for plots of X units. An index that lacks two sizes is NaN.

    Attributes:
        b: The index of heterogeneity: minus the slope of ln V on ln X.
        b_x: The index for blocks of n × 1 units.
        b_y: The index for blocks of 1 × n units.
        b_s: The index for blocks of n × n units, against ln n.
        intercept: The V1 of the line for b.
        r_squared: The R² of that line, on the logarithms.
        block_variances: What was regressed: units_x, units_y, blocks, variance and weight.
    """

    b: float
    b_x: float
    b_y: float
    b_s: float
    intercept: float
    r_squared: float
    block_variances: pd.DataFrame = field(repr=False, compare=False)

    @property
    def equation(self) -> str:
        """The fitted law as text, or "" if there is none."""
        return "" if math.isnan(self.b) else f"V = {power_text(self.intercept, self.b)}"


def smiths_b(
    values: ArrayLike,
    *,
    max_units: tuple[int, int] | Mapping[str, int] | None = None,
    shapes: Shapes = "all",
    weights: Weights = "equal",
    divisor: Divisor = "n",
) -> SmithsLaw:
    """Fit Smith's law, V = V1 / X^b, to the variances among blocks of a uniformity trial.

    Args:
        values: The yields by ``[row, col]``, with NaN for a missing unit. x runs along the columns.
        max_units: The largest block, as units along x and y. By default it is a third of each
            side, from 2 to 8; or with ``"tiling"``, the whole side.
        shapes: ``"all"`` shapes; only ``"squares"`` for b; or the ``"tiling"`` shapes, which
            divide the field into two blocks or more with no unit left over.
        weights: ``"equal"``, or ``"federer"`` to weight each variance by its degrees of freedom.
        divisor: Of the variance among n blocks: ``"n"`` or ``"n-1"``.

    Returns:
        The indices ``b``, ``b_x``, ``b_y`` and ``b_s``; the ``intercept`` V1, the ``r_squared`` on
        the logarithms and the ``equation`` of the line for b; and the ``block_variances``. An index
        that lacks two sizes is NaN.

    >>> yields = [[4, 5, 7, 6], [3, 5, 8, 8], [5, 4, 6, 9], [4, 6, 7, 7]]
    >>> law = smiths_b(yields)
    >>> law.block_variances.variance.round(3).tolist()
    [2.734, 2.234, 2.109, 1.922]
    >>> round(law.b, 3), law.equation
    (0.254, 'V = 2.661 X^−0.2543')
    """
    regression = Regression(_largest_block(max_units), shapes, weights, divisor)
    grid = _as_grid(values)
    wanted = regression.shapes_for_b((grid.shape[1], grid.shape[0]))
    observed = block_variances(grid, *sides_of(wanted))
    return _with_b(fit_smiths_law(observed[can_be_regressed(observed, wanted)], regression))


def predicted_b(
    model: Variogram,
    unit: Rectangle,
    domain: Rectangle,
    *,
    max_units: tuple[int, int] | Mapping[str, int] | None = None,
    shapes: Shapes = "all",
    weights: Weights = "equal",
    divisor: Divisor = "n",
) -> SmithsLaw:
    """Fit Smith's law to the variances that a variogram predicts for a uniformity trial.

    The result is that of ``smiths_b``, so that the two can be compared.

    Args:
        model: The point variogram.
        unit: The size of one unit of the trial.
        domain: The size of the field.
        max_units: The largest block, as for ``smiths_b``.
        shapes: ``"all"``, ``"squares"`` or ``"tiling"``, as for ``smiths_b``.
        weights: ``"equal"`` or ``"federer"``, as for ``smiths_b``.
        divisor: ``"n"``, or ``"n-1"`` to predict the sample variance among n blocks.

    >>> soil = Variogram("exponential", length=5)
    >>> round(predicted_b(soil, unit=Rectangle(2.51, 3.3), domain=Rectangle(62.75, 66)).b, 2)
    0.37
    """
    regression = Regression(_largest_block(max_units), shapes, weights, divisor)
    check_is_a_variogram(model)
    _check_geometry(unit, domain)
    trial = Field("none", unit=unit, step=unit, extent=domain)
    return _with_b(law_of_a_model(model, trial, regression))


def law_of_a_model(model: Variogram, trial: Field, regression: Regression) -> SmithsLaw:
    """Fit Smith's law to the variances that a model predicts over the whole of a field."""
    blocks = expected_blocks(trial, regression)
    plots = blocks.units_x.to_numpy(), blocks.units_y.to_numpy()
    models = {"model": model}
    means = auxiliary_table(models, trial, whole_domain(trial), plots, "exact")
    return predicted_law(model, trial, blocks, dispersion_table(models, means), regression)


def fit_smiths_law(blocks: pd.DataFrame, regression: Regression) -> SmithsLaw:
    """Regress ln V on ln X. ``blocks`` has each shape's variance, with the divisor n."""
    table = blocks[[*_SHAPE, "blocks", "variance"]].reset_index(drop=True)
    if regression.divisor == "n-1":
        table = table[table.blocks > 1]
        table = table.assign(variance=table.variance * table.blocks / (table.blocks - 1))
    table = table.assign(weight=table.blocks - 1.0 if regression.weights == "federer" else 1.0)
    x, y, variance, weight = (table[key].to_numpy() for key in (*_SHAPE, "variance", "weight"))
    squares = regression.shapes == "squares"
    indices = heterogeneity_indices(x, y, variance, weight, squares)
    r_squared = math.nan
    if not math.isnan(indices.b):
        on_the_line = (variance > 0) & ((x == y) | (not squares))
        fitted = math.log(indices.intercept) - indices.b * np.log(x * y)[on_the_line]
        r_squared = _r_squared(np.log(variance[on_the_line]), fitted, weight[on_the_line])
    return SmithsLaw(*indices, r_squared, table)


def predicted_law(
    model: Variogram,
    trial: Field,
    blocks: pd.DataFrame,
    predicted: pd.DataFrame,
    regression: Regression,
) -> SmithsLaw:
    """Fit the law over the shapes of ``blocks``. ``predicted`` is the model's dispersion table."""
    shapes = blocks[[*_SHAPE, "blocks"]]
    if regression.shapes != "tiling" or shapes.empty:
        return fit_smiths_law(shapes.merge(predicted, on=_SHAPE), regression)
    of_a_unit = predicted.variance[predicted.units_x * predicted.units_y == 1].item()
    within = _variance_within(model, trial, shapes.units_x.to_numpy(), shapes.units_y.to_numpy())
    # A dispersion table lacks most long blocks. By Krige's relation, V(W, W0) = V(w, W0) − V(w, W).
    among = of_a_unit - within
    among[among <= _ROUNDING * of_a_unit] = 0.0
    return fit_smiths_law(shapes.assign(variance=among), regression)


def expected_blocks(trial: Field, regression: Regression) -> pd.DataFrame:
    """Tabulate the shapes for b that fit a field with no grid of data, and count their blocks."""
    counts = {
        shape: count_blocks(trial.steps, shape) for shape in regression.shapes_for_b(trial.steps)
    }
    rows = [(*shape, count) for shape, count in counts.items() if count]
    return pd.DataFrame(rows, columns=[*_SHAPE, "blocks"], dtype="int64")


def can_be_regressed(observed: pd.DataFrame, shapes: list[BlockShape]) -> Mask:
    """Mark the observed blocks that have one of these shapes, and a variance above 0."""
    varies = observed.variance > _ROUNDING * observed.variance.max()
    return has_shape(observed, shapes) & varies.to_numpy()


def has_shape(blocks: pd.DataFrame, shapes: list[BlockShape]) -> Mask:
    """Mark the rows that have one of these shapes."""
    wanted = set(shapes)
    return np.array(
        [shape in wanted for shape in zip(blocks.units_x, blocks.units_y, strict=True)], bool
    )


def sides_of(shapes: list[BlockShape]) -> tuple[Integers, Integers]:
    """Return the units along x, and along y, of each shape."""
    units_x, units_y = np.array(shapes, np.int64).reshape(-1, 2).T
    return units_x, units_y


def _variance_within(model: Variogram, trial: Field, x: Integers, y: Integers) -> Floats:
    """Return V(w, W), the variance among the units of a block, for blocks of x × y units."""
    if trial.spaced and x.max() * y.max() > _MOST_LAGS:
        raise InputError(
            f"`heterogeneity.shapes: tiling` gives blocks of up to {x.max()} units along x and "
            f"{y.max()} along y, too many to predict for units with gaps between them (`spacing`). "
            "Add `heterogeneity.max_units`."
        )
    means = np.array(plot_means(model, trial, np.append(1, x), np.append(1, y)))
    return dispersion(model, SupportMeans(*means[:, :1]), SupportMeans(*means[:, 1:]))


def _r_squared(observed: Floats, fitted: Floats, weights: Floats) -> float:
    """Return the weighted R², or NaN if the logarithms are equal but for rounding."""
    if np.ptp(observed) < 1e-9:
        return math.nan
    total = weights @ (observed - np.average(observed, weights=weights)) ** 2
    return float(1 - weights @ (observed - fitted) ** 2 / total)


def _largest_block(given: tuple[int, int] | Mapping[str, int] | None) -> BlockShape | None:
    if given is None:
        return None
    sides = (given.get("x"), given.get("y")) if isinstance(given, Mapping) else given
    match np.ravel(np.array(sides, object)).tolist():
        case [Integral() as x, Integral() as y] if 1 <= int(x) <= 100 and 1 <= int(y) <= 100:
            return int(x), int(y)
    raise ValueError(
        f"max_units must be two whole numbers from 1 to 100, along x and y, not {given!r}"
    )


def _as_grid(values: ArrayLike) -> Floats:
    """Return the values from the first row and column that have one, to the last."""
    try:
        grid = np.ma.filled(np.asanyarray(values, float), np.nan)
    except (TypeError, ValueError):
        raise ValueError("values must be a 2-D array of numbers, with rows of one length") from None
    if grid.ndim != 2:
        raise ValueError(f"values must be a 2-D array, by [row, col], but it is {grid.ndim}-D")
    if np.isinf(grid).any():
        raise ValueError("values must be finite. Use NaN for a missing unit")
    present = ~np.isnan(grid)
    if (count := present.sum()) < limits.MIN_OBSERVATIONS:
        raise ValueError(
            f"too few units: Smith's b needs {limits.MIN_OBSERVATIONS} with a value, not {count}"
        )
    if np.nanmin(grid) == np.nanmax(grid):
        raise ValueError("the values are constant, so there is no variance to fit Smith's law to")
    rows, cols = np.flatnonzero(present.any(axis=1)), np.flatnonzero(present.any(axis=0))
    return np.asarray(grid)[rows[0] : rows[-1] + 1, cols[0] : cols[-1] + 1]


def _check_geometry(unit: Rectangle, domain: Rectangle) -> None:
    for name, given in (("unit", unit), ("domain", domain)):
        if not isinstance(given, Rectangle):
            raise ValueError(f"the {name} must be a Rectangle(width, height), not {given!r}")
    if not unit.area:
        raise ValueError("the unit is a point or a line, and makes no blocks. Give sides above 0")
    if not domain.holds(unit):
        raise ValueError(f"the unit {unit} does not fit in the domain {domain}")
    if (count := math.prod(domain.count_of(unit))) < limits.MIN_OBSERVATIONS:
        raise ValueError(
            f"too few units: Smith's b needs {limits.MIN_OBSERVATIONS} in the domain, not {count}"
        )


def _with_b(law: SmithsLaw) -> SmithsLaw:
    if math.isnan(law.b):
        raise ValueError(
            "Smith's b needs blocks of two sizes that vary, and these blocks have fewer. Check "
            "max_units and shapes, and that the values or the model have a variance"
        )
    return law

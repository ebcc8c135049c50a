"""The scales on which values can be analysed, each with its way there and back.

No other module asks which transform it has. A new one is a class here, listed in ``TRANSFORMS``.
"""

import math
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fairfield.shared.arrays import NORMAL_NODES, NORMAL_WEIGHTS, Floats

if TYPE_CHECKING:
    from fairfield.shared.normal_scores import ScoreTable

# exp overflows a little above this.
_LARGEST_EXPONENT = 700
_SKEWED, _MANY_ZEROS = 1.0, 0.05
# A mean counts as 0, among many zeros, if it is under this share of their standard deviation.
NEGLIGIBLE = 1e-3


class Transform:
    """The values as they were measured. A subclass overrides what its own scale changes.

    Every ``mean``, ``variance`` and ``difference`` is on the transformed scale.

    Attributes:
        name: As the config and the tables have it.
        result: What it makes of a value, such as "logarithm"; empty if it changes nothing.
        prefix: What it puts before the label of the values.
        impossible: The values that it cannot take, in words.
        caution: What a user must know of variances on this scale.
        logarithmic: Whether a difference on this scale is a ratio of measured values.
        has_cv: Whether a variance on this scale gives a CV. A plan needs one.
        may_censor: Whether a kriged map takes tied values, such as zeros, as censored.
        by_rank: Whether it follows from the values themselves. Only a kriged map can take that.
        lowest: The least value that the way back gives.
    """

    name = "none"
    result = prefix = impossible = caution = ""
    logarithmic = False
    has_cv = True
    may_censor = by_rank = False
    lowest = -math.inf

    @property
    def changes_values(self) -> bool:
        return bool(self.result)

    def forward(self, values: ArrayLike) -> Floats:
        return np.asarray(values)

    def back(self, values: ArrayLike) -> Floats:
        return np.asarray(values)

    def fitted_to(
        self, values: Floats, weights: Floats | None = None, limits: Floats | None = None
    ) -> "Transform":
        """Return the transform of these values, with any ``limits``, as for `ScoreTable`."""
        return self

    def bounds(self, count: int) -> tuple[Floats, Floats]:
        """Return the bounds of those of the values it is fitted to that are censored; else NaN."""
        return np.full(count, np.nan), np.full(count, np.nan)

    def mean_back(self, mean: Floats, variance: Floats | float) -> Floats:
        """Return the mean of the measured values, where they are normal on this scale."""
        return mean

    def block_back(self, mean: Floats, within: Floats | float) -> Floats:
        """Return the measured mean of a block, whose samples have the variance ``within``."""
        return self.mean_back(mean, within)

    def cut(self, threshold: float, within: Floats) -> Floats:
        """Return the mean above which `block_back` exceeds a measured threshold."""
        return np.full(np.shape(within), threshold)

    def error_back(
        self, estimate: Floats, mean: Floats, variance: Floats, within: Floats | float
    ) -> Floats:
        """Return the standard error of the measured ``estimate`` of a block."""
        deviation, first, second = np.sqrt(variance), 0 * mean, 0 * mean
        if not self.changes_values:
            return deviation
        middle = self.mean_back(mean, within)
        for node, weight in zip(NORMAL_NODES, NORMAL_WEIGHTS, strict=True):
            apart = self.mean_back(mean + node * deviation, within) - middle
            first, second = first + weight * apart, second + weight * apart**2
        return np.sqrt(np.maximum(second - first**2, 0.0))

    def cannot_take(self, values: pd.Series) -> pd.Series:
        return pd.Series(False, values.index)

    def cv(self, variance: Floats, mean: ArrayLike) -> Floats:
        """Return the CV of the measured values, in percent."""
        return 100 * np.sqrt(variance) / mean

    def from_percent(self, percent: float, mean: float) -> float:
        """Return the difference that raises the measured mean by this percent."""
        return mean * percent / 100

    def to_percent(self, difference: ArrayLike, mean: float) -> Floats:
        """Return the percent by which this difference raises the measured mean."""
        return 100 * (np.asarray(difference) / mean)

    def from_absolute(self, amount: float, mean: float) -> float:
        """Return the difference that raises the measured mean by this amount."""
        return amount

    def to_absolute(self, difference: float, mean: float) -> float:
        """Return the amount by which this difference raises the measured mean."""
        return difference

    def __repr__(self) -> str:
        return f"<transform {self.name}>"


class Logarithm(Transform):
    """Natural logarithms, which are taken to be normal."""

    name, result, prefix, impossible = "log", "logarithm", "ln ", "of 0 or less"
    caution = (
        "The values are natural logarithms, which do not average linearly: a predicted variance is "
        "that of a plot's mean logarithm, not of the logarithm of what the plot would yield."
    )
    logarithmic = True
    lowest = 0.0

    def forward(self, values: ArrayLike) -> Floats:
        return np.log(np.asarray(values))

    def back(self, values: ArrayLike) -> Floats:
        return np.exp(np.asarray(values))

    def mean_back(self, mean: Floats, variance: Floats | float) -> Floats:
        return np.exp(mean + variance / 2)

    def cut(self, threshold: float, within: Floats) -> Floats:
        return (math.log(threshold) if threshold > 0 else -math.inf) - within / 2

    def error_back(
        self, estimate: Floats, mean: Floats, variance: Floats, within: Floats | float
    ) -> Floats:
        return estimate * np.sqrt(np.expm1(variance))

    def cannot_take(self, values: pd.Series) -> pd.Series:
        return values <= 0

    def cv(self, variance: Floats, mean: ArrayLike) -> Floats:
        return 100 * np.sqrt(np.expm1(np.minimum(variance, _LARGEST_EXPONENT)))

    def from_percent(self, percent: float, mean: float) -> float:
        return math.log1p(percent / 100)

    def to_percent(self, difference: ArrayLike, mean: float) -> Floats:
        return 100 * np.expm1(np.minimum(difference, _LARGEST_EXPONENT))

    def from_absolute(self, amount: float, mean: float) -> float:
        return math.log1p(amount / math.exp(mean))

    def to_absolute(self, difference: float, mean: float) -> float:
        return math.exp(mean) * math.expm1(difference)


class SquareRoot(Transform):
    """Square roots, as for counts. An estimate below 0 goes back to 0."""

    name, result, prefix, impossible = "sqrt", "square root", "square root of ", "below 0"
    has_cv = False
    may_censor = True
    lowest = 0.0

    def fitted_to(
        self, values: Floats, weights: Floats | None = None, limits: Floats | None = None
    ) -> Transform:
        return _CensoredRoot(values) if has_many_zeros(pd.Series(values)) else self

    def forward(self, values: ArrayLike) -> Floats:
        return np.sqrt(np.asarray(values))

    def back(self, values: ArrayLike) -> Floats:
        return np.square(np.maximum(np.asarray(values), 0))

    def mean_back(self, mean: Floats, variance: Floats | float) -> Floats:
        # This holds for any distribution.
        return np.maximum(np.square(mean) + variance, 0.0)

    def block_back(self, mean: Floats, within: Floats | float) -> Floats:
        return np.where(mean > 0, self.mean_back(mean, within), 0.0)

    def cut(self, threshold: float, within: Floats) -> Floats:
        return np.sqrt(np.maximum(threshold - within, 0.0)) - (math.inf if threshold < 0 else 0)

    def cannot_take(self, values: pd.Series) -> pd.Series:
        return values < 0

    def cv(self, variance: Floats, mean: ArrayLike) -> Floats:
        return np.full(np.shape(variance), np.nan)

    def from_percent(self, percent: float, mean: float) -> float:
        return mean * (math.sqrt(1 + percent / 100) - 1)

    def to_percent(self, difference: ArrayLike, mean: float) -> Floats:
        return 100 * (np.square(1 + np.asarray(difference) / mean) - 1)

    def from_absolute(self, amount: float, mean: float) -> float:
        return math.hypot(mean, math.sqrt(amount)) - mean

    def to_absolute(self, difference: float, mean: float) -> float:
        return (mean + difference) ** 2 - mean**2


class _CensoredRoot(SquareRoot):
    """The roots of ``values`` that are often 0, as the part above 0 of a normal distribution."""

    def __init__(self, values: Floats) -> None:
        self._zero, self._negligible = values == 0, NEGLIGIBLE * float(np.nanstd(values))

    def bounds(self, count: int) -> tuple[Floats, Floats]:
        return np.where(self._zero, -np.inf, np.nan), np.where(self._zero, 0.0, np.nan)

    def mean_back(self, mean: Floats, variance: Floats | float) -> Floats:
        deviation = np.sqrt(np.maximum(variance, 1e-200))
        above = deviation**2 * _mean_square_above_zero((mean / deviation).clip(-40, 1e100))
        return np.where(variance > 0, above, np.maximum(self.back(mean) + variance, 0.0))

    def block_back(self, mean: Floats, within: Floats | float) -> Floats:
        means = self.mean_back(mean, within)
        return np.where((means <= self._negligible) & (within > 0), 0.0, means)

    def cut(self, threshold: float, within: Floats) -> Floats:
        plain, means = super().cut(threshold, within), np.linspace(-8, 8, 1601)
        if threshold < 0:
            return plain
        ratio = max(threshold, self._negligible) / np.maximum(within, 1e-200)
        cuts = np.interp(ratio, _mean_square_above_zero(means), means, right=np.nan)
        return np.where(np.isnan(cuts), plain, cuts * np.sqrt(np.maximum(within, 0.0)))


def _mean_square_above_zero(mean: Floats) -> Floats:
    """Return the mean of max(y, 0)², where y is normal with this mean and a variance of 1."""
    from scipy.special import ndtr

    found = (mean**2 + 1) * ndtr(mean) + mean * np.exp(-(mean**2) / 2) / math.sqrt(2 * math.pi)
    return np.maximum(found, 0.0)


class Angle(Transform):
    """The angles of proportions, arcsin √p, in radians. `columns.out_of` asks for them."""

    name, result, prefix, impossible = "angular", "angle", "arcsin √ of ", "outside 0 to 1"
    has_cv = False
    lowest = 0.0

    def forward(self, values: ArrayLike) -> Floats:
        return np.arcsin(np.sqrt(np.asarray(values)))

    def back(self, values: ArrayLike) -> Floats:
        return np.square(np.sin(np.clip(values, 0, math.pi / 2)))

    def cv(self, variance: Floats, mean: ArrayLike) -> Floats:
        return np.full(np.shape(variance), np.nan)

    def from_percent(self, percent: float, mean: float) -> float:
        return self.from_absolute(float(self.back(mean)) * percent / 100, mean)

    def to_percent(self, difference: ArrayLike, mean: float) -> Floats:
        return 100 * (self.back(mean + np.asarray(difference)) / self.back(mean) - 1)

    def from_absolute(self, amount: float, mean: float) -> float:
        return float(self.forward(min(float(self.back(mean)) + amount, 1.0))) - mean

    def to_absolute(self, difference: float, mean: float) -> float:
        return float(self.back(mean + difference) - self.back(mean))


class NormalScore(Transform):
    """The scores that the values' ranks have in a normal distribution.

    Until it is `fitted_to` some values, it can only go forward, among those that it is given.
    """

    name, result, prefix = "normal_score", "normal score", "normal score of "
    has_cv = False
    may_censor = by_rank = True

    def __init__(self, table: "ScoreTable | None" = None) -> None:
        self._table = table
        if table and table.lowest >= 0:
            self.lowest = table.lowest

    @property
    def table(self) -> "ScoreTable":
        assert self._table, "normal scores have no way back until they are fitted to values"
        return self._table

    def fitted_to(
        self, values: Floats, weights: Floats | None = None, limits: Floats | None = None
    ) -> "NormalScore":
        from fairfield.shared.normal_scores import ScoreTable

        return NormalScore(ScoreTable(values[~np.isnan(values)], weights, limits, NEGLIGIBLE))

    def forward(self, values: ArrayLike) -> Floats:
        values = np.asarray(values, float)
        return (self._table or self.fitted_to(values).table).forward(values)

    def back(self, values: ArrayLike) -> Floats:
        return self.table.back(values)

    def bounds(self, count: int) -> tuple[Floats, Floats]:
        return self.table.bounds()

    def mean_back(self, mean: Floats, variance: Floats | float) -> Floats:
        return self.table.mean_back(mean, variance)

    def block_back(self, mean: Floats, within: Floats | float) -> Floats:
        means, table = self.mean_back(mean, within), self.table
        return np.where(
            (means <= table.lowest + table.negligible) & (within > 0), table.lowest, means
        )

    def cut(self, threshold: float, within: Floats) -> Floats:
        return self.table.cut(threshold, within)

    def cv(self, variance: Floats, mean: ArrayLike) -> Floats:
        return np.full(np.shape(variance), np.nan)


def is_skewed(values: pd.Series) -> bool:
    return bool(abs(values.skew()) > _SKEWED)


def has_many_zeros(values: pd.Series) -> bool:
    return bool(values.min() == 0 and (values == 0).mean() > _MANY_ZEROS)


AS_MEASURED, NORMAL_SCORE, ANGLE = Transform(), NormalScore(), Angle()
# Those that the key `transform` can name, and all that a table can.
TRANSFORMS = {each.name: each for each in (AS_MEASURED, Logarithm(), SquareRoot(), NORMAL_SCORE)}
STORED_TRANSFORMS = TRANSFORMS | {ANGLE.name: ANGLE}

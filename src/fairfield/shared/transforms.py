"""The scales on which values can be analysed, each with its way there and back.

No other module asks which transform it has. A new one is a class here, listed in ``TRANSFORMS``.
"""

import math

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fairfield.shared.arrays import Floats

# exp overflows a little above this.
_LARGEST_EXPONENT = 700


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
    """

    name = "none"
    result = prefix = impossible = caution = ""
    logarithmic = False
    has_cv = True

    @property
    def changes_values(self) -> bool:
        return bool(self.result)

    def forward(self, values: ArrayLike) -> Floats:
        return np.asarray(values)

    def back(self, values: ArrayLike) -> Floats:
        return np.asarray(values)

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

    def forward(self, values: ArrayLike) -> Floats:
        return np.log(np.asarray(values))

    def back(self, values: ArrayLike) -> Floats:
        return np.exp(np.asarray(values))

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

    def forward(self, values: ArrayLike) -> Floats:
        return np.sqrt(np.asarray(values))

    def back(self, values: ArrayLike) -> Floats:
        return np.square(np.maximum(np.asarray(values), 0))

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


AS_MEASURED = Transform()
TRANSFORMS = {each.name: each for each in (AS_MEASURED, Logarithm(), SquareRoot())}

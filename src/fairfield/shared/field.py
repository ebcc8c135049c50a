"""What every stage needs to know of a dataset, apart from its values."""

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fairfield.shared.arrays import Floats
from fairfield.shared.geometry import Rectangle
from fairfield.shared.results import rows_by_column
from fairfield.shared.transforms import AS_MEASURED, STORED_TRANSFORMS, Transform

_RECTANGLES = ("unit", "step", "extent")


@dataclass(frozen=True)
class Field:
    """The geometry and the headline statistics of a dataset.

    ``unit`` is the support of one observation, and ``extent`` the domain's bounding rectangle.
    Candidate plots grow by ``step``, which on a grid is its pitch. ``columns`` and ``rows`` span
    the observed grid. ``layout`` is ``none`` for a dataset with no file. ``left`` and ``bottom``
    are the extent's corner among the observations' x and y. ``signed`` values lie on both sides of
    0, and ``effects`` counts the treatment means that were taken out. A ``continuous`` field
    has no file and no grid. A trial with no data at all has a ``guessed_cv``. A harvest whose
    plots have no known distances is not ``gridded``, and has an extent of 0 × 0. Land that is
    known from several old trials counts them as ``past_trials``.
    """

    layout: str
    unit: Rectangle
    step: Rectangle
    extent: Rectangle
    columns: int = 0
    rows: int = 0
    observations: int = 0
    mean: float = math.nan
    variance: float = math.nan
    length_unit: str = ""
    value_label: str = ""
    value_unit: str = ""
    transform: Transform = AS_MEASURED
    trend: str = "none"
    left: float = 0.0
    bottom: float = 0.0
    signed: bool = False
    seasons: int = 1
    effects: int = 0
    continuous: bool = False
    guessed_cv: float = 0.0
    past_trials: int = 0

    @property
    def gridded(self) -> bool:
        """Whether there are observations, and on a grid."""
        return self.columns > 0

    @property
    def scattered(self) -> bool:
        """Whether there are observations, and on no grid."""
        return self.observations > 0 and not self.gridded

    @property
    def spaced(self) -> bool:
        """Whether a plot is a set of units with gaps between them, and not one rectangle."""
        return not (self.scattered or self.continuous) and self.step != self.unit

    @property
    def steps(self) -> tuple[int, int]:
        """How many steps fit in the extent, along x and along y."""
        across, up = self.extent.count_of(self.step)
        return max(across, 1), max(up, 1)

    @property
    def spacing(self) -> float:
        """The distance from an observation to its nearest neighbours; a mean, off a grid."""
        if self.scattered:
            return math.sqrt(self.extent.area / self.observations)
        return min(self.step.width, self.step.height)

    @property
    def sample_variance(self) -> float:
        """s², which divides by n − 1 where ``variance`` divides by n."""
        return self.variance / (1 - 1 / self.observations)

    @property
    def has_scale(self) -> bool:
        """Whether a percentage of the mean means anything."""
        positive = self.mean > 0 and not (self.signed or self.transform.by_rank)
        return self.transform.logarithmic or positive

    @property
    def as_measured(self) -> bool:
        """Whether the values are neither transformed nor detrended."""
        return not self.transform.changes_values and self.trend == "none"

    def cv(self, variance: ArrayLike, mean: ArrayLike | None = None) -> Floats:
        """Return the CV in percent, on the measured scale. Logarithms are taken as normal."""
        variance = np.where(np.asarray(variance) >= 0, variance, np.nan)
        level = np.asarray(self.mean if mean is None else mean)
        return self.transform.cv(variance, np.where((level > 0) & (not self.signed), level, np.nan))

    def from_percent(self, percent: float) -> float:
        """Convert a difference in percent of the measured mean to one between analysed values."""
        return self.transform.from_percent(percent, self.mean)

    def to_percent(self, difference: Floats) -> Floats:
        return self.transform.to_percent(difference, self.mean if self.has_scale else math.nan)

    def to_columns(self) -> dict[str, Any]:
        row: dict[str, Any] = asdict(self) | {"transform": self.transform.name}
        for name in _RECTANGLES:
            sides = row.pop(name)
            row[f"{name}_x"], row[f"{name}_y"] = float(sides["width"]), float(sides["height"])
        return row

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame([self.to_columns()])

    @classmethod
    def from_frame(cls, frame: pd.DataFrame) -> "Field":
        row = next(rows_by_column(frame))
        sides = {n: Rectangle(row.pop(f"{n}_x"), row.pop(f"{n}_y")) for n in _RECTANGLES}
        row |= sides | {"transform": STORED_TRANSFORMS[row["transform"]]}
        return cls(**{key: row[key] for key in row.keys() & cls.__dataclass_fields__})

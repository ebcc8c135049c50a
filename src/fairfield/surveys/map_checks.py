"""What cross-validation says of a map, and of each source of its samples."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fairfield.geostatistics.sources import source_numbers
from fairfield.shared.results import Row
from fairfield.surveys.map_model import MapModel

# A source has another gain if its slope is off by this factor, and by so many standard errors.
_OTHER_GAIN, _BEYOND_CHANCE = 1.4, 3
_FEWEST_FOR_A_SLOPE = 10


@dataclass(frozen=True)
class SourceCheck(Row):
    """One of several sources: its ``offset`` from the first, its error, its cross-validation."""

    source: int
    name: str
    samples: int
    area: float
    offset: float
    offset_error: float
    measurement_error: float
    error_is: str
    rmse: float
    coverage: float
    slope: float
    slope_error: float

    @property
    def is_on_another_scale(self) -> bool:
        """Whether its samples rise far more, or far less, than their predictions do."""
        far = self.slope > 0 and not 1 / _OTHER_GAIN < self.slope < _OTHER_GAIN
        return far and abs(self.slope - 1) > _BEYOND_CHANCE * self.slope_error

    @property
    def has_a_clear_offset(self) -> bool:
        return abs(self.offset) > 2 * self.offset_error


def source_checks(
    model: MapModel, checked: pd.DataFrame, coefficients: pd.DataFrame
) -> pd.DataFrame:
    """Tabulate each source, if there are several or if one has a measurement error."""
    sources, rows = model.sources, []
    offsets = coefficients.tail(len(sources.rows) - 1)
    variances = sources.error_variances(model.errors)
    for source, row in enumerate(sources.rows):
        own = checked[source_numbers(checked) == source]
        estimated = "estimated" if source in sources.with_open_errors else "in the nugget"
        slope, slope_error = _slope(own)
        check = SourceCheck(
            source=source,
            name=row.name,
            samples=row.samples,
            area=sources.areas[source],
            offset=offsets.estimate.iloc[source - 1] if source else 0.0,
            offset_error=offsets.standard_error.iloc[source - 1] if source else math.nan,
            measurement_error=math.sqrt(variances[source]),
            error_is="given" if row.measurement_error >= 0 else estimated,
            rmse=rmse_of(own),
            coverage=coverage_of(own),
            slope=slope,
            slope_error=slope_error,
        )
        rows.append(check.columns())
    table = pd.DataFrame(rows)
    return table if len(table) > 1 or variances.any() else table[:0]


def rmse_of(checked: pd.DataFrame) -> float:
    return math.sqrt(np.square(checked.estimate - checked.observed).mean())


def coverage_of(checked: pd.DataFrame) -> float:
    return checked.observed.between(checked.lower, checked.upper).mean()


def _slope(checked: pd.DataFrame) -> tuple[float, float]:
    """Regress the observed on the predicted, and return the slope and its standard error."""
    if len(checked) < _FEWEST_FOR_A_SLOPE or not np.ptp(checked.estimate):
        return math.nan, math.nan
    predicted, observed = (own - own.mean() for own in (checked.estimate, checked.observed))
    slope, squares = predicted @ observed / (predicted @ predicted), predicted @ predicted
    return slope, math.sqrt(
        np.square(observed - slope * predicted).sum() / (len(checked) - 2) / squares
    )

"""`combined` on a grid: four estimates of the variance of a block, pooled as one point model.

The observed block variances hold what a stationary model cannot, such as a drill's pattern, but
they are noisy. The ladder is smooth in the lag, the law with b_x and b_y smoother still, and the
typical curve of the public trials does not depend on this field. The ladder's rungs are fitted to
their weighted geometric mean, so that the result is a variogram like any other.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from fairfield.geostatistics.fitting.ladder import Ladder
from fairfield.geostatistics.fitting.sills import nonnegative_least_squares
from fairfield.geostatistics.models.formulas import NUGGET
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.geostatistics.support.plots import plot_variances, shapes_up_to
from fairfield.geostatistics.variography.empirical import BLOCK_SIDE
from fairfield.geostatistics.variography.power_law import heterogeneity_indices, law_variance
from fairfield.shared.arrays import Floats
from fairfield.shared.calibration import constants
from fairfield.shared.domains.domain import Domain

# The law and the typical curve reduce noise. At this many units their weight has fallen by half.
_MANY_UNITS = 1000
_MIN_BLOCKS = 9
# The map's weight in the last fit, relative to the blocks'. It fixes the lags that no block spans.
_MAP_WEIGHT = 0.3
_UNIT_WEIGHT = 10.0


class VarianceEstimates(NamedTuple):
    """Three estimates of ln V by block shape, with 1 × 1 first.

    ``smallness`` is 1 for a very small field and 0 for a very large one.
    """

    ladder: Floats
    observed: Floats
    law: Floats
    log_units: Floats
    smallness: float

    @property
    def even(self) -> Floats:
        """The estimate for a very large field: the mean of the ladder and the observed."""
        return (self.ladder + self.observed) / 2

    def pooled(self) -> Floats:
        known = constants()
        typical = self.observed[0] - known.typical_b * self.log_units
        shares = [known.observed_share, known.law_share, known.typical_share]
        small = np.average(
            [self.observed, self.law, typical, self.ladder], 0, [*shares, 1 - sum(shares)]
        )
        return self.even + self.smallness * (small - self.even)


class Combiner:
    """The variance of each block shape under each rung, computed once for a field."""

    def __init__(self, ladder: Ladder, domain: Domain) -> None:
        self.ladder, field = ladder, ladder.field
        x, y = shapes_up_to(
            *(min(max(side // 2, 1), BLOCK_SIDE) for side in (field.columns, field.rows))
        )
        enough = ((field.columns // x) * (field.rows // y) >= _MIN_BLOCKS) | (x * y <= 2)
        self.shapes = x[enough], y[enough]
        models = [Variogram(NUGGET, nugget=1.0, nugget_area=field.unit.area)]
        models += [Variogram.of([rung], 0.0, 0.0) for rung in ladder.rungs]
        # V(W, W0) by [shape, rung] at unit sill, the nugget first.
        self.design = np.column_stack(
            [plot_variances(model, field, domain, *self.shapes) for model in models]
        )

    def estimates(self, blocks: pd.DataFrame, sills: Floats) -> VarianceEstimates:
        """Estimate ln V from the observed variances and from the ladder's own fitted sills."""
        blocks = blocks.set_index(["units_x", "units_y"])
        observed = blocks.variance.reindex(list(zip(*self.shapes, strict=True))).to_numpy()
        smooth = np.maximum(self.design @ sills, 1e-12 * observed[0])
        observed = np.where(observed > 1e-12 * observed[0], observed, smooth)
        index = heterogeneity_indices(*self.shapes, observed)
        b_x, b_y = np.nan_to_num([index.b_x, index.b_y])
        law = observed[0] * law_variance(b_x, b_y, *self.shapes)
        smallness = _MANY_UNITS / (_MANY_UNITS + blocks.blocks.iloc[0])
        logs = np.log([smooth, observed, law, np.multiply(*self.shapes)])
        return VarianceEstimates(logs[0], logs[1], logs[2], logs[3], smallness)

    def fit(self, blocks: pd.DataFrame, sills: Floats) -> Floats:
        """Fit the rungs' sills to the pooled estimates."""
        target = np.exp(self.estimates(blocks, sills).pooled())
        weights = np.where(np.arange(len(target)) == 0, _UNIT_WEIGHT, 1.0)
        roots = self.ladder.roots / np.linalg.norm(self.ladder.roots)
        roots = roots * _MAP_WEIGHT * np.sqrt(len(target))
        gamma = np.maximum(self.ladder.design @ sills, 1e-9 * target[0])
        rows = [
            self.design * (weights / target)[:, None],
            self.ladder.design * (roots / gamma)[:, None],
        ]
        return nonnegative_least_squares(np.vstack(rows), np.concatenate([weights, roots]))

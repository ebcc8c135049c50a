"""`combined` on a grid: three estimates of the variance of a block, pooled as one point model.

The observed block variances hold what a stationary model cannot, such as a drill's pattern, but
they are noisy. The ladder is smooth in the lag, and the law with b_x and b_y smoother still. The
ladder's rungs are fitted to their weighted geometric mean, so that the result is a variogram like
any other.
"""

import numpy as np

from fairfield.arrays import Floats
from fairfield.domains.domain import Domain
from fairfield.fitting.ladder import Ladder
from fairfield.fitting.least_squares import nonnegative
from fairfield.models.formulas import NUGGET
from fairfield.models.variogram import Variogram
from fairfield.support.plots import plot_variances, shapes_up_to
from fairfield.variography.blocks import block_variances
from fairfield.variography.power_law import heterogeneity_indices, law_variance, usual_largest_block

_OBSERVED_SHARE = 0.5
_LAW_SHARE = 0.25
# The law is a remedy for noise, so its share fades for shapes with more blocks than this.
_MANY_BLOCKS = 200
# The map's say in the last fit, beside the blocks'. It settles the lags that no block spans.
_MAP_WEIGHT = 0.3
_UNIT_WEIGHT = 10.0


class Combiner:
    """The variance of each block shape under each rung, worked out once for a field."""

    def __init__(self, ladder: Ladder, domain: Domain) -> None:
        self.ladder, self.domain = ladder, domain
        field = ladder.field
        self.shapes = shapes_up_to(*usual_largest_block((field.columns, field.rows)))
        self.design = self.variances(*self.shapes)

    def variances(self, units_x: np.ndarray, units_y: np.ndarray) -> Floats:
        """V(W, W0) by [shape, rung] at unit sill, the nugget first."""
        field = self.ladder.field
        models = [Variogram(NUGGET, nugget=1.0, nugget_area=field.unit.area)]
        models += [Variogram.of([rung], 0.0, 0.0) for rung in self.ladder.rungs]
        return np.column_stack(
            [plot_variances(model, field, self.domain, units_x, units_y) for model in models]
        )

    def fit(self, grid: Floats, sills: Floats) -> Floats:
        """The rungs' sills, from the values and from the sills of the ladder's own fit."""
        blocks = block_variances(grid, *self.shapes)
        place = (blocks.units_x - 1) * self.shapes[1].max() + blocks.units_y - 1
        observed, counts = np.full((2, len(self.design)), np.nan)
        observed[place], counts[place] = blocks.variance, blocks.blocks
        return self.pool(observed, counts, sills)

    def pool(self, observed: Floats, counts: Floats, sills: Floats) -> Floats:
        smooth = np.maximum(self.design @ sills, 1e-12 * observed[0])
        known = observed > 1e-12 * observed[0]
        observed = np.where(known, observed, smooth)
        index = heterogeneity_indices(*self.shapes, observed)
        b_x, b_y = np.nan_to_num([index.b_x, index.b_y])
        law = observed[0] * law_variance(b_x, b_y, *self.shapes)
        share = _LAW_SHARE * np.fmin(_MANY_BLOCKS / counts, 1.0)
        target = smooth * (observed / smooth) ** _OBSERVED_SHARE * (law / smooth) ** share
        weights = np.where(np.arange(len(target)) == 0, _UNIT_WEIGHT, 1.0)
        roots = self.ladder.roots / np.linalg.norm(self.ladder.roots)
        roots = roots * _MAP_WEIGHT * np.sqrt(len(target))
        gamma = np.maximum(self.ladder.design @ sills, 1e-9 * observed[0])
        rows = [
            self.design * (weights / target)[:, None],
            self.ladder.design * (roots / gamma)[:, None],
        ]
        return nonnegative(np.vstack(rows), np.concatenate([weights, roots]))

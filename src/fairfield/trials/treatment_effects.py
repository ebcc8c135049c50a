"""The removal of treatment effects from a trial, to leave the variation of the field.

Residuals from the treatment means are too smooth, since each mean includes part of the field's
variation. So the field's covariance is fitted by REML, and the effects are drawn from their
posterior, which restores that part in the right amount and at the right scales.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from fairfield.geostatistics.support.plots import shapes_up_to
from fairfield.geostatistics.variography.power_law import usual_largest_block
from fairfield.preparation.replication import check_replication
from fairfield.preparation.values import seasons_in
from fairfield.shared import limits
from fairfield.shared.arrays import Floats, Integers
from fairfield.shared.grids.units import block_means
from fairfield.shared.placed import Placed
from fairfield.shared.record import Record
from fairfield.shared.seeds import generator
from fairfield.shared.transforms import Transform
from fairfield.trials.analysis.harvest import Harvest
from fairfield.trials.analysis.inference import TreatmentBlues, mean_pair_variance
from fairfield.trials.analysis.models import spatial_covariance
from fairfield.trials.analysis.reml import fit_reml
from fairfield.trials.groupings import Labels

_DRAWS = 64


class Effects(NamedTuple):
    """The effect to subtract from each treatment's plots. The trial's mean does not change.

    ``genetic_variance`` is that of the treatments' means, less what their errors add to it.
    """

    effect: Floats
    genetic_variance: float
    converged: bool


def treatment_effects(placed: Placed, transform: Transform, seed: int) -> pd.DataFrame:
    """Return the effect of each treatment in each season. Replicates are part of the field."""
    assert placed.step is not None
    seasons, parts = seasons_in(placed.units, transform), []
    for season in seasons:
        plots, names = season.units, Labels.from_cells(season.units.treatment, "")
        check_replication(plots.treatment, season.values, season.where, Record())
        places = plots.row.to_numpy(), plots.col.to_numpy(), placed.unit, placed.step
        whole = Labels("", [""], np.zeros(len(plots), int))
        harvest = Harvest(season.values, *places, names, whole)
        effects = drawn_effects(harvest, generator(seed, "effects", season.where))
        if len(seasons) > 1 and not transform.logarithmic:
            to_percent = 100 / season.values.mean()
            effects = effects._replace(genetic_variance=effects.genetic_variance * to_percent**2)
        columns = {"season": season.name, "treatment": names.names, **effects._asdict()}
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def drawn_effects(harvest: Harvest, draws: np.random.Generator) -> Effects:
    values, treatment = harvest.values, harvest.treatment.codes
    if len(values) > limits.TREATED_UNITS:
        effects = np.bincount(treatment, values) / harvest.lines_of_each - values.mean()
        return Effects(effects, effects.var(ddof=1), True)
    fit = fit_reml(values, harvest.contrasts, spatial_covariance(harvest))
    blues = TreatmentBlues(fit)
    errors = np.linalg.cholesky(blues.unadjusted) @ draws.normal(size=(len(blues.estimate), _DRAWS))
    drawn = blues.estimate + errors.T
    assert harvest.row is not None and harvest.col is not None
    row, col = harvest.row - harvest.row.min(), harvest.col - harvest.col.min()
    typical = drawn[_most_typical(row, col, values - drawn[:, treatment])]
    genetic = blues.estimate.var(ddof=1) - mean_pair_variance(blues.unadjusted) / 2
    return Effects(typical - typical[treatment].mean(), max(genetic, 0.0), fit.converged)


def _most_typical(row: Integers, col: Integers, fields: Floats) -> int:
    """Choose the draw with the most typical block variances, to reduce Monte Carlo error."""
    grids = np.full((len(fields), row.max() + 1, col.max() + 1), np.nan)
    grids[:, row, col] = fields
    distances = np.zeros(len(fields))
    for shape in zip(
        *shapes_up_to(*usual_largest_block((grids.shape[2], grids.shape[1]))), strict=True
    ):
        means = block_means(grids, *shape).reshape(len(fields), -1)
        whole = means[:, np.isfinite(means[0])]
        if whole.shape[1] > 1:
            variances = whole.var(axis=1)
            distances += (variances / variances.mean() - 1) ** 2
    return int(distances.argmin())

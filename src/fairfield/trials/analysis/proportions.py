"""Counts out of a total: the weights of the plots, and the means and limits as proportions.

The tests are of the angles, arcsin √p. A binomial proportion's angle has a variance of 1/(4n),
whatever p is. The plots' own variance adds to that, which is the overdispersion.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from fairfield.shared.arrays import Floats
from fairfield.shared.errors import listed
from fairfield.shared.record import Record
from fairfield.shared.transforms import ANGLE
from fairfield.trials.analysis.harvest import Harvest
from fairfield.trials.analysis.sums_of_squares import error_lines

# With this share of the treatments at 0 or 1 on every plot, the error is too small for the others.
_MANY_EXTREME = 0.25


def with_totals(harvest: Harvest, proportions: Floats, totals: Floats, record: Record) -> Harvest:
    """Weigh each plot by its binomial variance plus the overdispersion (Williams 1982)."""
    harvest = replace(harvest, proportions=proportions, totals=totals)
    _warn_of_extremes(harvest, proportions, record)
    if not np.ptp(totals) or harvest.contrasts.residual_df < 1:
        return harvest
    binomial = 1 / (4 * totals)
    extra = max(error_lines(harvest)[-1].mean_square - binomial.mean(), 0.0)
    weights = 1 / (binomial + extra)
    return replace(harvest, weights=weights / weights.mean())


def _warn_of_extremes(harvest: Harvest, proportions: Floats, record: Record) -> None:
    means = np.bincount(harvest.treatment.codes, proportions) / harvest.lines_of_each
    extreme = np.isin(means, (0, 1))
    if extreme.mean() >= _MANY_EXTREME and (~extreme).sum() > 1:
        names = [name for name, own in zip(harvest.treatment.names, extreme, strict=True) if own]
        record.warn(
            f"{listed(names)} had none or all on every plot, which makes the error too small for "
            "the other treatments. To compare those, leave these out with `where`."
        )


def as_proportions(
    angles: pd.DataFrame, harvest: Harvest, weights: Floats | None, alpha: float
) -> pd.DataFrame:
    """Turn the BLUEs of some means into proportions. ``weights`` are by [mean, treatment].

    An angle that is transformed back lies nearer to 0 or 1 than the mean does. So the measured mean
    is taken, and moved as far as the blocks and covariates moved its angle. The limits are
    Wilson's, for the total that would have the BLUE's standard error.
    """
    assert harvest.proportions is not None and harvest.totals is not None
    codes, precision = harvest.treatment.codes, harvest.precision
    by_treatment = np.column_stack(
        [
            np.bincount(codes, precision * harvest.proportions) / np.bincount(codes, precision),
            np.bincount(codes, precision * harvest.values) / np.bincount(codes, precision),
        ]
    )
    measured, unadjusted = (by_treatment if weights is None else weights @ by_treatment).T
    moved = ANGLE.back(ANGLE.forward(measured.clip(0, 1)) + angles.estimate - unadjusted)
    mean = np.where((measured < 1e-12) | (measured > 1 - 1e-12), measured.round(), moved)
    totals = np.bincount(codes, harvest.totals)
    counted = totals if weights is None else 1 / (np.square(weights) @ (1 / totals))
    effective = np.fmin(1 / (4 * np.square(angles.standard_error.to_numpy())), counted)
    pull = np.square(stdtrit(angles.freedom.to_numpy(), 1 - alpha / 2)) / effective
    centre = (mean + pull / 2) / (1 + pull)
    half_width = np.sqrt(pull * (mean * (1 - mean) + pull / 4)) / (1 + pull)
    return angles.assign(
        estimate=mean,
        standard_error=np.sqrt(centre * (1 - centre) / effective),
        lower=np.clip(centre - half_width, 0, mean),
        upper=np.clip(centre + half_width, mean, 1),
    )

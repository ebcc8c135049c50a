"""How steady each entry is over the trials, and how well each trial agrees with the others."""

import numpy as np
import pandas as pd

from fairfield.shared.arrays import Floats, Mask
from fairfield.trials.networks.second_stage import TrialMeans

_FEWEST_TRIALS, _FEWEST_ENTRIES = 3, 5
# A trial disagrees if its correlation is below this, and this many deviations below the usual one.
_LOW_CORRELATION, _DEVIATIONS = 0.2, 3
_SWEEPS, _OUTLYING = 5, 7


def entry_stability(means: TrialMeans, blues: Floats, environments: Floats) -> pd.DataFrame:
    """Return each entry's spread about its expected means, and its Finlay-Wilkinson slope."""
    frame = pd.DataFrame({"level": environments[means.environment], "value": means.value})
    centred = frame - frame.groupby(means.entry).transform("mean")
    squares = pd.DataFrame(
        {
            "off": np.square(centred["value"] - centred.level),
            "product": centred["value"] * centred.level,
            "level": np.square(centred.level),
        }
    )
    sums, counts = (
        squares.groupby(means.entry).sum(),
        np.bincount(means.entry, minlength=len(blues)),
    )
    found = {
        "interaction_sd": np.sqrt(sums.off / np.maximum(counts - 1, 1)),
        "slope": sums["product"] / sums.level.where(sums.level > 0),
    }
    return pd.DataFrame(found).where(pd.Series(counts >= _FEWEST_TRIALS), axis=0)


def outlying_means(values: pd.Series, entry: pd.Series, trial: pd.Series) -> tuple[pd.Series, Mask]:
    """Return the residuals of a median polish, and mark those that are far out in their trial."""
    residuals = values
    for groups in (trial, entry) * _SWEEPS:
        residuals = residuals - residuals.groupby(groups).transform("median")
    judged = entry.groupby(entry).transform("size") >= _FEWEST_TRIALS
    # The polish makes some residuals 0, so the spread is from their upper quartile.
    sizes = residuals.abs().where(judged)
    spread = (
        sizes.groupby(trial).transform("quantile", 0.75).clip(lower=sizes.quantile(0.75)) / 1.15
    )
    return residuals, (sizes > _OUTLYING * spread).to_numpy()


def agreement(means: TrialMeans, environments: Floats) -> tuple[Floats, Mask]:
    """Correlate each trial's means with the entries' means in all the others.

    Also mark the trials that agree far less than chance and the usual interaction explain.
    """
    own = means.value - environments[means.environment]
    counts = np.bincount(means.entry)[means.entry]
    elsewhere = (np.bincount(means.entry, own)[means.entry] - own) / np.maximum(counts - 1, 1)
    pairs = pd.DataFrame({"own": own, "elsewhere": elsewhere})[counts > 1]
    trials, index = pairs.groupby(means.environment[counts > 1]), range(len(environments))
    entries = trials.size().reindex(index, fill_value=0)
    correlation = trials.corr().xs("own", level=1).elsewhere.reindex(index)
    correlation = correlation.where(entries >= _FEWEST_ENTRIES)
    if correlation.count() < _FEWEST_TRIALS:
        return correlation.to_numpy(), np.zeros(len(environments), bool)
    z = np.arctanh(correlation.clip(-0.999, 0.999))
    by_chance = 1 / np.sqrt((entries - 3).clip(1))
    spread = np.maximum(1.4826 * (z - z.median()).abs().median(), by_chance)
    far_below = (z.median() - z > _DEVIATIONS * spread) & (correlation < _LOW_CORRELATION)
    return correlation.to_numpy(), far_below.to_numpy()

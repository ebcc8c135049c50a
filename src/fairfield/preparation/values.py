"""The values to analyse: transformed, freed of treatments, put on one scale, and detrended."""

import numpy as np
import pandas as pd

from fairfield import limits
from fairfield.arrays import Floats
from fairfield.detrending import trend_of
from fairfield.errors import InputError
from fairfield.reading.record import Record
from fairfield.seeds import generator

# Values are signed if more than this share of them lie below 0.
_NEGATIVE = 0.05
# Among so many units to a treatment, its mean takes next to nothing of the field with it.
_MANY_REPLICATES = 100
_FEWEST_SPARE = 8


def analysed(
    units: pd.DataFrame, transform: str, trend: str, seed: int, record: Record
) -> pd.DataFrame:
    """Where the values change, those that were read stay beside them as ``measured``."""
    labels = [key for key in ("treatment", "season") if key in units]
    if transform == trend == "none" and not labels:
        return units
    if transform == "log":
        record.warn(
            "The values are natural logarithms, which do not average linearly: a predicted "
            "variance is that of a plot's mean logarithm, not of the logarithm of what the plot "
            "would yield."
        )
    seasons = list(units.groupby("season", observed=True)) if "season" in units else [("", units)]
    parts = []
    for season, own in seasons:
        where = f" in season {season}" if season else ""
        values = np.log(own["value"].to_numpy()) if transform == "log" else own["value"].to_numpy()
        if "treatment" in own:
            values = _untreated(own, values, where, seed, record)
        if len(seasons) > 1:
            values = _relative(values, transform, where)
        if trend != "none":
            values = _detrended(own, values, trend, where, record)
        parts.append(values)
    if len(seasons) > 1:
        record.detected(f"{len(seasons)} seasons are pooled, each relative to its own mean.")
    texts = {key: units[key].astype("str") for key in labels}
    return units.assign(value=np.concatenate(parts), measured=units["value"], **texts)


def are_signed(values: Floats) -> bool:
    """Whether 0 is no floor to these values, so that a percent of their mean means nothing."""
    return bool(np.count_nonzero(values < 0) > _NEGATIVE * len(values))


def _untreated(
    units: pd.DataFrame, values: Floats, where: str, seed: int, record: Record
) -> Floats:
    from fairfield.fitting.treatments import plain_residuals, without_effects

    treatment = pd.factorize(units.treatment)[0]
    count, spare = treatment.max() + 1, len(values) - treatment.max() - 1
    if spare < _FEWEST_SPARE:
        found = (
            f"only {spare} of the plots repeat a treatment" if spare else "nothing is replicated"
        )
        raise InputError(
            f"{found}{where}: there are {count:,} treatments on {len(values):,} plots, so the "
            f"field cannot be told from the treatments. Give a trial with {_FEWEST_SPARE} or more "
            "repeated plots, or check that `columns.treatment` does not name the plot's number."
        )
    residuals = plain_residuals(values, treatment)
    if residuals.var() <= 1e-12 * values.var():
        raise InputError(
            f"each treatment has one value on all its plots{where}, which leaves no variance to "
            "analyse. Give the plots' own values, not the treatments' means."
        )
    record.detected(f"The effects of {count:,} treatments are taken out{where}.")
    if count > len(values) / 2:
        record.warn(
            f"Only {spare:,} of the {len(values):,} plots repeat a treatment{where}, so what is "
            "known of the field rests on few comparisons."
        )
    if len(values) > limits.TREATED_UNITS:
        if len(values) < _MANY_REPLICATES * count:
            raise InputError(
                f"{len(values):,} plots with {count:,} treatments{where} are over the limit of "
                f"{limits.TREATED_UNITS:,} plots. Choose a part of the trial with `where`."
            )
        return values.mean() + residuals
    row, col = (units[key].to_numpy() - units[key].min() for key in ("row", "col"))
    beneath = without_effects(row, col, values, treatment, generator(seed, "effects", where))
    if not beneath.converged:
        record.warn(f"The fit that takes out the treatments{where} stopped before it converged.")
    return beneath.values


def _relative(values: Floats, transform: str, where: str) -> Floats:
    """In percent of the season's mean."""
    if len(values) < limits.FEWEST_OBSERVATIONS or values.min() == values.max():
        raise InputError(
            f"there are too few differing values{where} to pool. Leave it out with `where`."
        )
    if transform == "log":
        return values - values.mean() + np.log(100)
    if values.mean() <= 0 or are_signed(values):
        raise InputError(
            f"the values{where} go below 0, so they have no scale relative to their mean. Use "
            "`split_by` in place of `columns.season`."
        )
    return 100 * values / values.mean()


def _detrended(
    units: pd.DataFrame, values: Floats, trend: str, where: str, record: Record
) -> Floats:
    residuals = values - trend_of(units, values, trend)
    left = residuals.var() / values.var()
    if left < 1e-12:
        raise InputError(f"`trend: {trend}` leaves no variance to analyse{where}. Remove the key.")
    record.warn(
        f"A trend ({trend.replace('_', ' ')}) that held {1 - left:.0%} of the variance{where} was "
        "taken out. It is not part of the predicted variances, so they hold only for a trial "
        "whose blocks or analysis remove it too."
    )
    return residuals

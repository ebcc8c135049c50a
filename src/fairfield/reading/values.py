"""The values to analyse: checked, transformed and detrended, with a word on what stands out."""

import numpy as np
import pandas as pd

from fairfield import limits
from fairfield.arrays import Floats
from fairfield.config.source import Source
from fairfield.errors import InputError
from fairfield.reading.record import Record
from fairfield.reading.trend import DEGREES, polynomial_trend, row_and_column_trend

_STRONG_TREND = 0.25
_FAR_OUT = 5
_LARGEST_SAMPLE = 200_000


def analysed_values(units: pd.DataFrame, source: Source, name: str, record: Record) -> Floats:
    """``units`` has x, y and value, and row and col on a grid."""
    values = units["value"].to_numpy()
    if len(values) < limits.FEWEST_OBSERVATIONS:
        raise InputError(
            f"{name} has too few units with a value: {len(values)}, where a variogram needs "
            f"{limits.FEWEST_OBSERVATIONS} at the very least. Add data, or check `where`."
        )
    if values.min() == values.max():
        raise InputError(
            f"the values of {name} are constant (all {values[0]:g}), so there is no variance to "
            "analyse. Check that `columns.value` names the measurement."
        )
    if source.transform == "log":
        values = _logarithms(units, name, record)
    if source.trend != "none":
        values = _detrended(units, values, source.trend, record)
    _look_over(units, values, source.trend, record)
    return values


def _logarithms(units: pd.DataFrame, name: str, record: Record) -> Floats:
    if (unfit := units[units["value"] <= 0]).size:
        raise InputError(
            f"{name} has {len(unfit):,} values of 0 or less, first at {_place(unfit)}, and they "
            "have no logarithm. Remove `transform: log`, or list them under `missing`."
        )
    record.warn(
        "The values are natural logarithms, which do not average linearly: a predicted variance is "
        "that of a plot's mean logarithm, not of the logarithm of what the plot would yield."
    )
    return np.log(units["value"].to_numpy())


def _detrended(units: pd.DataFrame, values: Floats, trend: str, record: Record) -> Floats:
    if trend in DEGREES:
        surface = polynomial_trend(units.x.to_numpy(), units.y.to_numpy(), values, DEGREES[trend])
    else:
        surface = row_and_column_trend(units.row.to_numpy(), units.col.to_numpy(), values)
    left = (values - surface).var() / values.var()
    if left < 1e-12:
        raise InputError(f"`trend: {trend}` leaves no variance to analyse. Remove the key.")
    record.warn(
        f"A trend ({trend.replace('_', ' ')}) that held {1 - left:.0%} of the variance was taken "
        "out. It is not part of the predicted variances, so they hold only for a trial whose "
        "blocks or analysis remove it too."
    )
    return values - surface


def _look_over(units: pd.DataFrame, values: Floats, trend: str, record: Record) -> None:
    some = slice(None, None, 1 + len(values) // _LARGEST_SAMPLE)
    x, y, sample = units.x.to_numpy()[some], units.y.to_numpy()[some], values[some]
    if trend == "none" and len(sample) > 12 and sample.var() > 0:
        left = (sample - polynomial_trend(x, y, sample, 2)).var(ddof=6) / sample.var(ddof=1)
        if 1 - left > _STRONG_TREND:
            record.warn(
                f"Strong trend: a quadratic surface explains {1 - left:.0%} of the variance. It is "
                "part of the predicted variances; `trend: quadratic` would take it out."
            )
    low, middle, high = np.quantile(sample, [0.25, 0.5, 0.75])
    # For normal data the quartiles lie 1.349 standard deviations apart.
    scores = np.abs(values - middle) / ((high - low) / 1.349 or values.std())
    if far := int((scores > _FAR_OUT).sum()):
        farthest = units.iloc[[int(scores.argmax())]]
        record.warn(
            f"Outliers: {far:,} of the values lie over {_FAR_OUT} robust standard deviations from "
            f"the median, the farthest at {_place(farthest)}. They are kept, and raise every "
            "variance; check them, or try `estimator: cressie_hawkins` or `transform: log`."
        )


def _place(units: pd.DataFrame) -> str:
    keys = ("row", "col") if "row" in units else ("x", "y")
    return ", ".join(f"{key} {units[key].iloc[0]:.8g}" for key in keys)

"""The values to analyse: transformed, and then detrended."""

import numpy as np
import pandas as pd

from fairfield.detrending import trend_of
from fairfield.errors import InputError
from fairfield.reading.record import Record


def analysed(units: pd.DataFrame, transform: str, trend: str, record: Record) -> pd.DataFrame:
    """Where the values change, those that were read stay beside them as ``measured``."""
    if transform == trend == "none":
        return units
    values = units["value"].to_numpy()
    if transform == "log":
        record.warn(
            "The values are natural logarithms, which do not average linearly: a predicted "
            "variance is that of a plot's mean logarithm, not of the logarithm of what the plot "
            "would yield."
        )
        values = np.log(values)
    if trend != "none":
        residuals = values - trend_of(units, values, trend)
        left, values = residuals.var() / values.var(), residuals
        if left < 1e-12:
            raise InputError(f"`trend: {trend}` leaves no variance to analyse. Remove the key.")
        record.warn(
            f"A trend ({trend.replace('_', ' ')}) that held {1 - left:.0%} of the variance was "
            "taken out. It is not part of the predicted variances, so they hold only for a trial "
            "whose blocks or analysis remove it too."
        )
    return units.assign(value=values, measured=units["value"])

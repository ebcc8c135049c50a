"""Whether a trial has enough replication to separate the field from the treatments."""

import numpy as np
import pandas as pd

from fairfield.shared import limits
from fairfield.shared.arrays import Floats, Integers
from fairfield.shared.errors import InputError
from fairfield.shared.record import Record

_MIN_RESIDUAL_DF = 8


def has_enough_replication(labels: pd.Series) -> bool:
    return len(labels) - labels.nunique() >= _MIN_RESIDUAL_DF


def check_replication(labels: pd.Series, values: Floats, where: str, record: Record) -> None:
    treatment = pd.factorize(labels)[0]
    count, residual_df = treatment.max() + 1, len(values) - treatment.max() - 1
    if residual_df < _MIN_RESIDUAL_DF:
        found = (
            f"only {residual_df} of the plots repeat a treatment"
            if residual_df
            else "nothing is replicated"
        )
        raise InputError(
            f"{found}{where}: there are {count:,} treatments on {len(values):,} plots, so the "
            f"field cannot be separated from the treatments. Give a trial with {_MIN_RESIDUAL_DF} "
            "or more repeated plots, or check that `columns.treatment` does not name the plot's "
            "number."
        )
    if ols_residuals(values, treatment).var() <= 1e-12 * values.var():
        raise InputError(
            f"each treatment has one value on all its plots{where}, which leaves no variance to "
            "analyse. Give the plots' own values, not the treatments' means."
        )
    if limits.TREATED_UNITS < len(values) < limits.MANY_REPLICATES * count:
        raise InputError(
            f"{len(values):,} plots with {count:,} treatments{where} are over the limit of "
            f"{limits.TREATED_UNITS:,} plots. Choose a part of the trial with `where`."
        )
    record.detected(f"The effects of {count:,} treatments are taken out{where}.")
    if count > len(values) / 2:
        record.warn(
            f"Only {residual_df:,} of the {len(values):,} plots repeat a treatment{where}, so what "
            "is known of the field depends on few comparisons."
        )


def ols_residuals(values: Floats, treatment: Integers) -> Floats:
    return values - (np.bincount(treatment, values) / np.bincount(treatment))[treatment]

"""What the second stage takes from each trial's own analysis: its means, and their errors."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fairfield.shared.errors import InputError, listed
from fairfield.shared.field import Field
from fairfield.shared.geometry import Rectangle
from fairfield.shared.record import Record, warnings_of
from fairfield.trials.analysis.result import TreatmentComparison, of_chosen_model
from fairfield.trials.networks.plot_sizes import FACTORS, relative_errors

_NUMBERS = ["entries", "plots", "mean", "cv", "sed", "error_variance", "df", "heritability"]
_NUMBERS += ["error_at_half", "error_at_double"]
_CONSTANT = "every plot has the same value."


@dataclass(frozen=True)
class Environment:
    """One trial of a network. It has a ``comparison`` on a ``field``, or the ``cause`` of none.

    ``dataset`` names its own results, and ``warnings`` are those on its page.
    """

    dataset: str
    site: str
    year: str
    cause: str = ""
    comparison: TreatmentComparison | None = None
    field: Field | None = None
    warnings: Sequence[str] = ()
    observations: pd.DataFrame | None = None

    @property
    def label(self) -> str:
        return " ".join(filter(None, [self.site, self.year]))


def first_stage(trials: Sequence[Environment], record: Record) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return a row for each trial, and one for each entry's mean in each trial that is used."""
    rows, cells, warned = [], [], {}
    for trial in trials:
        label = trial.label
        row: dict[str, object] = {"environment": label, "site": trial.site, "year": trial.year}
        row |= {"dataset": trial.dataset, "cause": trial.cause, "model": "", "doubtful": False}
        row["warnings"] = len(trial.warnings)
        if trial.comparison and trial.field:
            means = of_chosen_model(trial.comparison.treatment_means)
            means = means.assign(estimate=means.as_tested)
            row |= _summary(trial.comparison, trial.field.unit, means)
            warned[label] = trial.warnings
            if means.estimate.nunique() > 1:
                cells.append(means[["treatment", "estimate", "plots"]].assign(environment=label))
            else:
                row["cause"] = _CONSTANT
                record.warn(f"The trial {label} is left out: {_CONSTANT}")
        rows.append(dict.fromkeys(_NUMBERS, math.nan) | row)
    if len(cells) < 2:
        raise InputError("fewer than two trials have entries that differ. Check `columns.value`.")
    for text in warnings_of(warned):
        record.warn(text)
    listing = pd.DataFrame(rows).assign(used=lambda table: table.cause == "")
    labels = ["environment", "site", "year", "dataset"]
    listing = listing[[*labels, *listing.columns.drop(labels)]].astype(
        dict.fromkeys(_NUMBERS, float)
    )
    if doubtful := list(listing.environment[listing.doubtful]):
        record.warn(
            f"The analyses of these trials are doubtful. See their pages: {listed(doubtful)}."
        )
    every = pd.concat(cells, ignore_index=True)
    errors = every.environment.map(_plot_errors(listing[listing.used], record)) / every.plots
    return listing, every.assign(error=errors)[
        ["environment", "treatment", "estimate", "plots", "error"]
    ]


def _summary(
    result: TreatmentComparison, plot: Rectangle, means: pd.DataFrame
) -> dict[str, object]:
    model = result.model
    variance, sizes = model.sed**2 / 2, _plot_sizes(result, plot)
    return {
        "entries": len(means),
        "plots": means.plots.sum(),
        "mean": model.trial_mean,
        "cv": model.cv,
        "sed": model.sed,
        # That of a plot in complete blocks which would be as precise.
        "error_variance": variance / (1 / means.plots).mean(),
        "df": model.residual_freedom if variance > 0 else 0,
        "heritability": max(1 - variance / (means.estimate.var() or math.inf), 0.0)
        if variance > 0
        else math.nan,
        "model": model.model,
        "doubtful": bool(result.doubt),
        "error_at_half": sizes[0],
        "error_at_double": sizes[-1],
    }


def _plot_sizes(result: TreatmentComparison, plot: Rectangle) -> np.ndarray:
    variances = result.trial_variances.query("model == 'spatial'")
    if variances.empty or not plot.area:
        return np.full(len(FACTORS), math.nan)
    nugget, *_, surface = variances.variance
    return relative_errors(
        plot, nugget, surface, variances[["length_x", "length_y"]].to_numpy()[-1]
    )


def _plot_errors(used: pd.DataFrame, record: Record) -> pd.Series:
    """Return each trial's error variance. One that is not replicated gets the usual one."""
    errors = used.set_index("environment").error_variance
    if errors.isna().all():
        record.detected(
            "No trial repeats an entry, so each value is taken for a mean. The errors of the "
            "trials are then a part of the interaction, and all trials count alike."
        )
    elif unknown := list(errors.index[errors.isna()]):
        record.warn(
            f"These trials repeat no entry, and get the others' mean error: {listed(unknown)}."
        )
    return errors.fillna(errors.mean()).fillna(0.0)

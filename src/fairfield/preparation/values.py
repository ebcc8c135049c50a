"""The values to analyse: transformed, without treatment effects, on one scale, and detrended."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from fairfield.preparation.replication import check_replication
from fairfield.shared import limits
from fairfield.shared.arrays import Floats
from fairfield.shared.covariates import check_estimable, stored_terms
from fairfield.shared.detrending import DEGREES, POWERS, polynomial_terms, standardized, trend_of
from fairfield.shared.errors import InputError, listed
from fairfield.shared.record import Record
from fairfield.shared.transforms import Transform

# Values are signed if more than this share of them lie below 0.
_NEGATIVE = 0.05


class SeasonValues(NamedTuple):
    """One season's ``units``, and their transformed ``values``. A single season has no ``name``."""

    name: str
    units: pd.DataFrame
    values: Floats

    @property
    def where(self) -> str:
        return f" in season {self.name}" if self.name else ""


def seasons_in(units: pd.DataFrame, transform: Transform) -> list[SeasonValues]:
    groups = units.groupby("season", observed=True) if "season" in units else [("", units)]
    return [
        SeasonValues(str(name), own, transform.forward(own["value"].to_numpy()))
        for name, own in groups
    ]


def analysed(
    units: pd.DataFrame,
    transform: Transform,
    trend: str,
    effects: pd.DataFrame | None,
    plans: bool,
    record: Record,
) -> pd.DataFrame:
    """Prepare the values for analysis. Where they change, the originals stay as ``measured``.

    Until their ``effects`` are known, treatments are left in. Their replication is checked if
    the analysis ``plans`` a trial from the field's own variation.
    """
    labels = [key for key in units if key not in ("x", "y", "value", "row", "col")]
    if not (transform.changes_values or trend != "none" or labels):
        return units
    if transform.caution:
        record.warn(transform.caution)
    seasons, parts = seasons_in(units, transform), []
    for season in seasons:
        own, values, where = season.units, season.values, season.where
        if "treatment" in own and plans:
            check_replication(own.treatment, values, where, record)
        if effects is not None:
            values = _without_treatment_effects(
                season, effects[effects.season == season.name], record
            )
        if len(seasons) > 1:
            values = _relative(values, transform, where)
        if trend != "none" and values.min() < values.max():
            values = _detrended(own, values, trend, where, record)
        parts.append(values)
    if len(seasons) > 1:
        record.detected(f"{len(seasons)} seasons are pooled, each relative to its own mean.")
    texts = {key: units[key].astype("str") for key in labels if units[key].dtype.kind not in "if"}
    return units.assign(value=np.concatenate(parts), measured=units["value"], **texts)


def residuals_of(
    units: pd.DataFrame, values: Floats, trend: str, sources: Sequence[str], record: Record
) -> Floats:
    """Take out one least-squares fit of the trend, the covariates and the offsets of ``sources``.

    The terms are centred, so the mean stays.
    """
    terms: dict[str, Floats] = {}
    if degree := DEGREES.get(trend):
        x, y = (standardized(units[key].to_numpy(float)) for key in "xy")
        if np.linalg.matrix_rank(np.column_stack([x, y]), 1e-6) < 2:
            raise InputError(
                "the samples lie on a line, so a `trend` across it cannot be fitted. Remove the "
                "key: kriging follows a trend between the samples."
            )
        names = (f"the trend's {name}" for name in POWERS)
        terms |= zip(names, polynomial_terms(x, y, degree).T[1:], strict=False)
    for number, name in enumerate(sources[1:], 1):
        terms[f"the offset of {name} (source {number})"] = (units.source == number).to_numpy(float)
    terms |= {str(name): own.to_numpy() for name, own in stored_terms(units).items()}
    if not terms:
        return values
    design = np.column_stack(list(terms.values()))
    check_estimable(design, list(terms))
    residuals = less_their_drift(values, design)
    if (left := residuals.var() / values.var()) < 1e-12:
        raise InputError(
            f"the values follow exactly from {listed(list(terms), 4)}, which leaves no variance to "
            "analyse. Remove the term that gives the value itself."
        )
    record.detected(
        f"The variogram is of the residuals from {listed(list(terms), 4)}. By least squares, "
        f"that explains {1 - left:.0%} of the variance."
    )
    return residuals


def less_their_drift(values: Floats, terms: Floats) -> Floats:
    """Subtract the least-squares fit of the ``terms``, by [sample, term]. The mean stays."""
    terms = (terms - terms.mean(axis=0)) / terms.std(axis=0)
    return values - terms @ np.linalg.lstsq(terms, values - values.mean())[0]


def are_signed(values: Floats) -> bool:
    """Return whether so many values are negative that a percent of their mean has no meaning."""
    return bool(np.count_nonzero(values < 0) > _NEGATIVE * len(values))


def _without_treatment_effects(
    season: SeasonValues, effects: pd.DataFrame, record: Record
) -> Floats:
    if not effects.converged.all():
        record.warn(
            f"The fit that takes out the treatments{season.where} stopped before it converged."
        )
    effect = effects.set_index("treatment").effect[season.units.treatment.astype("str")]
    return season.values - effect.to_numpy()


def _relative(values: Floats, transform: Transform, where: str) -> Floats:
    """Express values in percent of their season's mean."""
    if len(values) < limits.MIN_OBSERVATIONS or values.min() == values.max():
        raise InputError(
            f"there are too few differing values{where} to pool. Leave it out with `where`."
        )
    if transform.logarithmic:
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

"""The flags in the status of a fit, and what each means."""

import math
from dataclasses import dataclass
from enum import StrEnum, auto

import pandas as pd

from fairfield.geostatistics.models.formulas import NUGGET
from fairfield.geostatistics.models.hypothesis import COMBINED
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.shared.field import Field
from fairfield.shared.results import Row

_MISFIT = 1.5


class Flag(StrEnum):
    OK = auto()
    GIVEN = auto()
    PURE_NUGGET = auto()
    NO_BETTER_THAN_NUGGET = auto()
    NUGGET_AT_BOUND = auto()
    PARTIAL_SILL_AT_BOUND = auto()
    LENGTH_AT_BOUND = auto()
    RATIO_AT_BOUND = auto()
    SHAPE_AT_BOUND = auto()
    RANGE_BEYOND_FIELD = auto()
    RANGE_BELOW_SPACING = auto()
    NO_POSITIVE_LENGTH = auto()
    TOO_FEW_LAGS = auto()
    NOT_CONVERGED = auto()
    REML_FOR_WANT_OF_A_SILL = auto()
    REML_FOR_UNEQUAL_SUPPORTS = auto()
    NO_CLEAR_DIRECTION = auto()
    PREFERENTIAL_SAMPLES = auto()
    SINGULAR = auto()


MEANINGS = {
    Flag.OK: "The fit converged inside its bounds.",
    Flag.GIVEN: "Every parameter was given.",
    Flag.PURE_NUGGET: "No spatial structure: the units vary independently.",
    Flag.NO_BETTER_THAN_NUGGET: "The structure explains no more than chance would (AIC).",
    Flag.NUGGET_AT_BOUND: "The estimated nugget is 0.",
    Flag.PARTIAL_SILL_AT_BOUND: "The estimated partial sill of a structure is 0.",
    Flag.LENGTH_AT_BOUND: "The data set no limit to a length, so it is at a search bound.",
    Flag.RATIO_AT_BOUND: "The anisotropy is as strong as is searched; try a zonal structure.",
    Flag.SHAPE_AT_BOUND: "The smoothness or exponent is at a bound of the search.",
    Flag.RANGE_BEYOND_FIELD: "A range is longer than the field, so its sill is extrapolated.",
    Flag.RANGE_BELOW_SPACING: "A range is below the spacing, and hard to tell from a nugget.",
    Flag.NO_POSITIVE_LENGTH: "Its length was shorter than the unit, so it is counted as nugget.",
    Flag.TOO_FEW_LAGS: "There are no more lags than parameters, so other values fit as well.",
    Flag.NOT_CONVERGED: "The search stopped before it converged.",
    Flag.REML_FOR_WANT_OF_A_SILL: "A model with no sill has no full likelihood: REML was used.",
    Flag.REML_FOR_UNEQUAL_SUPPORTS: "Only REML can fit unequal supports, so it was used.",
    Flag.NO_CLEAR_DIRECTION: "A model with no direction fits about as well, so the ratio and the "
    "angle may be due to chance.",
    Flag.PREFERENTIAL_SAMPLES: "The samples crowd where the values are high, or where they are "
    "low. That biases their mean, their variance and a least-squares fit. REML, the default for "
    "such samples, gives crowded ones less weight, and removes much of the fit's bias but not all.",
    Flag.SINGULAR: "The model is too smooth to give these data a likelihood; add a nugget.",
}


def range_flags(model: Variogram, field: Field) -> list[Flag]:
    """Flag the ranges of a point model that are too long or too short for the field."""
    used = [each for each in model.structures if each.partial_sill > 0]
    if not used:
        return [Flag.PURE_NUGGET]
    ranges = [each.effective_range for each in used if each.has_sill and each.model != NUGGET]
    beyond = any(length > max(field.extent.width, field.extent.height) for length in ranges)
    below = any(length < field.spacing for length in ranges)
    holds = {Flag.RANGE_BEYOND_FIELD: beyond, Flag.RANGE_BELOW_SPACING: below}
    return [flag for flag in holds if holds[flag]]


def status_of(flags: list[Flag], fitted: bool) -> str:
    """Join the flags in order, or return the word that says there are none."""
    implied = {Flag.NO_BETTER_THAN_NUGGET, Flag.PARTIAL_SILL_AT_BOUND}
    shown = set(flags) - implied if Flag.PURE_NUGGET in flags else set(flags)
    return ", ".join(flag for flag in Flag if flag in shown) or str(
        Flag.OK if fitted else Flag.GIVEN
    )


@dataclass(frozen=True)
class Fit(Row):
    """How the fit of one hypothesis went. It has no ``parameters`` if all were given."""

    hypothesis: str
    status: str
    parameters: int
    model: str = ""
    fit: str = ""
    basis: str = ""
    cv_rmse: float = math.nan
    aic: float = math.nan
    error_variances: str = ""

    @property
    def errors(self) -> tuple[float, ...]:
        """Each source's variance of measurement error, if any were estimated."""
        return tuple(float(each) for each in self.error_variances.split(",") if each)

    @property
    def flags(self) -> set[str]:
        return set(self.status.split(", "))

    @property
    def converged(self) -> bool:
        return Flag.NOT_CONVERGED not in self.flags

    @property
    def by_likelihood(self) -> bool:
        return self.fit in ("ml", "reml")

    @property
    def is_structureless(self) -> bool:
        return bool(self.flags & {Flag.PURE_NUGGET, Flag.NO_BETTER_THAN_NUGGET})

    @property
    def runs_away(self) -> bool:
        """Whether a length grew until it met the bound of the search."""
        at_the_longest = self.flags >= {Flag.LENGTH_AT_BOUND, Flag.RANGE_BEYOND_FIELD}
        return at_the_longest and not self.is_structureless


def search_doubt(fit: Fit, field: Field) -> str:
    """Return why the search for this fit failed, or "".

    At a bound, a likelihood has found a line or bands, which predict within the field as well as
    any model. Least squares on scattered points has, as a rule, followed noise.
    """
    if not fit.converged:
        return "The fit of the variogram did not converge."
    at_a_bound = fit.runs_away or (Flag.RATIO_AT_BOUND in fit.flags and not fit.is_structureless)
    if at_a_bound and field.scattered and not fit.by_likelihood:
        return (
            "The least-squares fit of the variogram ended at a bound of its search. Try "
            "`fitting.method: reml`, or other `hypotheses`."
        )
    return ""


def fit_doubt(fit: Fit, field: Field, unit_variance: float, for_plots: bool) -> str:
    """Return why a plan should not rely on this fit, or "" if it can.

    ``unit_variance`` is what it predicts among the units. A trial relies on it ``for_plots``.
    """
    if not fit.parameters:
        return ""
    if doubt := search_doubt(fit, field):
        return doubt
    if for_plots and fit.is_structureless and not field.unit.area:
        return (
            "The points show no spatial structure, so they cannot say how whole plots would vary."
        )
    whole_grid = field.gridded and field.extent == field.step.times(field.columns, field.rows)
    if whole_grid and misfits(ratio := unit_variance / field.variance):
        return f"The fitted variogram has {ratio:.2g} times the variance of the data."
    return ""


def misfits(ratio: float) -> bool:
    """Say whether a model's variance is too far from that of the data, at this ratio of the two."""
    return not 1 / _MISFIT < ratio < _MISFIT


@dataclass(frozen=True)
class SampleVariances(Row):
    """The ``variance`` among the observations, and what a model expects it to be."""

    hypothesis: str
    variance: float
    expected_variance: float


def variance_misfit(triplet: pd.DataFrame) -> SampleVariances | None:
    """Return the row of `combined` in `scale_triplet`, if it is far from the data's variance."""
    own = triplet[triplet.hypothesis == COMBINED]
    return SampleVariances.if_any(own.loc[list(map(misfits, own.expected_variance / own.variance))])

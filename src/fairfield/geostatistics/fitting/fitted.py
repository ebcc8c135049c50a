"""One fitted hypothesis: its point model, its scores and its status."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fairfield.geostatistics.fitting.conditioning import MAX_OBSERVATIONS
from fairfield.geostatistics.fitting.deduction import Deduced
from fairfield.geostatistics.fitting.evidence import Evidence
from fairfield.geostatistics.fitting.status import Flag, range_flags
from fairfield.geostatistics.models.formulas import NUGGET
from fairfield.geostatistics.models.hypothesis import VariogramSpec
from fairfield.geostatistics.models.structure import Structure
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.shared.field import Field

_FEWEST_SCORED = 4


@dataclass(frozen=True)
class FittedHypothesis:
    """A hypothesis and what was ``deduced`` from it. Each score waits until it is asked for."""

    hypothesis: VariogramSpec
    deduced: Deduced
    evidence: Evidence

    @property
    def model(self) -> Variogram:
        return self.deduced.model

    @cached_property
    def restricted_log_likelihood(self) -> float:
        """NaN if there are no data, or if the model is singular."""
        return _restricted_log_likelihood(self.deduced, self.evidence)

    @property
    def aic(self) -> float:
        return 2 * self.deduced.parameters - 2 * self.restricted_log_likelihood

    @cached_property
    def cross_validation(self) -> tuple[float, float]:
        """The RMSE and the mean (error / SE)² of leave-one-out kriging."""
        if math.isnan(self.aic):
            return math.nan, math.nan
        return self.evidence.at_unit.cross_validation(self.model, self.deduced.errors)

    def flags(self, noise_aic: float) -> list[Flag]:
        """List what is wrong with the fit. ``noise_aic`` is the AIC of no spatial structure."""
        flags, field = list(self.deduced.flags), self.evidence.field
        if self.deduced.parameters:
            # The rungs of a ladder are basis functions: no one of them is an estimate of a range.
            ranges = range_flags(self.model, field)
            flags += [f for f in ranges if not self.hypothesis.is_ladder or f == Flag.PURE_NUGGET]
            if self.aic > noise_aic:
                flags.append(Flag.NO_BETTER_THAN_NUGGET)
            if self.evidence.preferential:
                flags.append(Flag.PREFERENTIAL_SAMPLES)
        if field.observations and math.isnan(self.aic):
            flags.append(Flag.SINGULAR)
        return flags

    def columns(self, status: str) -> dict[str, object]:
        """Return its row of `point_models`."""
        model, deduced, hypothesis = self.model, self.deduced, self.hypothesis
        field, at_unit = self.evidence.field, deduced.at_unit
        main, seen = main_structure(model, field), at_unit and main_structure(at_unit, field)
        names = [t.model + (f" along {t.along}" if t.along else "") for t in hypothesis.terms]
        errors = ", ".join(map(repr, deduced.errors))
        approximate = hypothesis.deduction == "approximate"
        return {
            "model": " + ".join(names) or NUGGET,
            "nugget": model.nugget,
            "partial_sill": model.structured_sill,
            "length": main.length if main else math.nan,
            "status": status,
            "effective_range": model.effective_range,
            "ratio": main.ratio if main else math.nan,
            "angle": main.angle if main else math.nan,
            "shape": main.shape if main and main.shape else math.nan,
            "unit_partial_sill": at_unit.structured_sill if at_unit else math.nan,
            "unit_length": seen.length if seen else math.nan,
            "deduction": hypothesis.deduction,
            "shorten": hypothesis.shorten if approximate else "practical_range",
            "fit": deduced.fit,
            "parameters": deduced.parameters,
            "log_likelihood": deduced.log_likelihood,
            "restricted_log_likelihood": self.restricted_log_likelihood,
            "aic": self.aic,
            "cv_rmse": self.cross_validation[0],
            "cv_ratio": self.cross_validation[1],
            "likelihood": _likelihood_kind(self.evidence),
        } | ({"error_variances": errors} if self.evidence.sources.with_open_errors else {})

    @property
    def estimated(self) -> list[list[str]]:
        """The parameters that the data gave: of the nugget, and then of each structure."""
        if self.hypothesis.is_ladder:
            return [["partial_sill"]] * (1 + len(self.model.structures))
        shown = self.evidence.sources.finest or not self.hypothesis.terms
        of_nugget = ["partial_sill"] if self.hypothesis.nugget is None and shown else []
        terms, found = list(self.hypothesis.terms), [of_nugget]
        for structure in self.model.structures:
            # The papers' rule drops a structure that is shorter than the unit.
            term = next(each for each in terms if each.model == structure.model)
            terms.remove(term)
            found.append((["partial_sill"] if term.partial_sill is None else []) + term.open)
        return found


def white_noise_aic(evidence: Evidence) -> float:
    sample = evidence.sample
    noise = Variogram(NUGGET, nugget=sample["value"].var() if len(sample) else 1)
    if evidence.sources.unequal:
        # The variance of a mean of white noise is in inverse proportion to its area.
        areas = evidence.sources.supports(sample).areas
        typical = 1 / np.mean(1 / areas[areas > 0]) if areas.any() else 0.0
        noise = replace(noise, nugget_area=float(typical))
    return 2 - 2 * _restricted_log_likelihood(Deduced(noise, "none", 1), evidence)


def _restricted_log_likelihood(deduced: Deduced, evidence: Evidence) -> float:
    count = len(evidence.sample)
    if count < _FEWEST_SCORED:
        return math.nan
    if not (score := evidence.at_unit.score(deduced.model, True, deduced.errors)):
        return math.nan
    if deduced.parameters and count == MAX_OBSERVATIONS:
        # Patches can vary more or less than the field: judge a model's shape, not its scale.
        score = score.scaled(score.best_factor)
    return score.log_likelihood


def main_structure(model: Variogram, field: Field) -> Structure | None:
    """Return the structure that varies most within the field."""
    lag = (field.extent.width / 3, field.extent.height / 3)
    ranged = [each for each in model.structures if each.model != NUGGET]
    return max(ranged, key=lambda each: float(each.gamma(*lag)), default=None)


def _likelihood_kind(evidence: Evidence) -> str:
    if len(evidence.sample) < _FEWEST_SCORED:
        return "none"
    kind = "exact" if evidence.at_unit.exact else "Vecchia"
    return f"{kind}, {len(evidence.sample)} of {evidence.field.observations} observations"

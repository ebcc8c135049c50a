"""Fit each hypothesis, rank them, and choose `combined`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from fairfield.geostatistics.fitting.deduction import deduce, pooled
from fairfield.geostatistics.fitting.evidence import Evidence
from fairfield.geostatistics.fitting.fitted import FittedHypothesis, white_noise_aic
from fairfield.geostatistics.fitting.status import Flag, status_of
from fairfield.geostatistics.models.hypothesis import COMBINED, VariogramSpec
from fairfield.geostatistics.models.table import structure_table

# A ratio and an angle must lower the AIC by this much: a likelihood-ratio test at 1%.
_GAIN_OF_A_DIRECTION = 5.2
# A model with a length at its bound gives way to one without, up to this difference in AIC.
_AS_GOOD = 2.0


def fit_point_models(
    hypotheses: Mapping[str, VariogramSpec], evidence: Evidence, auxiliary: str = "exact"
) -> "PointModels":
    """Fit each hypothesis, and deduce its point model. ``auxiliary`` is the method for F."""
    fits = {
        name: FittedHypothesis(each, deduce(each, evidence, auxiliary), evidence)
        for name, each in hypotheses.items()
    }
    return PointModels(fits, evidence, auxiliary)


@dataclass(frozen=True)
class PointModels:
    """The ``fits`` by name. Whatever needs their likelihood waits until it is asked for."""

    fits: Mapping[str, FittedHypothesis]
    evidence: Evidence
    auxiliary: str

    @cached_property
    def ranking(self) -> list[str]:
        """The names by AIC. With no data, the order of the config stands."""
        aic = {name: round(fit.aic, 4) for name, fit in self.fits.items()}
        return sorted(aic, key=lambda name: np.nan_to_num(aic[name], nan=math.inf))

    @cached_property
    def basis(self) -> str:
        """The hypothesis that `combined` is, or on a grid the ladder that it is pooled from."""
        ladders = [name for name, fit in self.fits.items() if fit.hypothesis.is_ladder]
        if len(self.fits) == 1 or (ladders and self.evidence.field.gridded):
            return (ladders or list(self.fits))[0]
        if not self.evidence.field.scattered:
            return self.ranking[0]
        # The ladder's lengths and directions are preset, so no one could report it as a finding.
        set_aside = {*ladders, *self.without_a_clear_direction}
        plain = [name for name in self.ranking if name not in set_aside] or self.ranking
        as_good = self.fits[plain[0]].aic + _AS_GOOD
        for name in (each for each in plain if self.fits[each].aic <= as_good):
            if Flag.LENGTH_AT_BOUND not in self.fits[name].deduced.flags:
                return name
        return plain[0]

    @cached_property
    def combined(self) -> FittedHypothesis:
        fit = self.fits[self.basis]
        if fit.hypothesis.is_ladder and self.evidence.field.gridded:
            return replace(fit, deduced=pooled(self.evidence))
        return fit

    @cached_property
    def without_a_clear_direction(self) -> set[str]:
        """The hypotheses whose fitted direction chance could explain, among scattered points."""
        if not self.evidence.field.scattered:
            return set()
        rivals = [
            fit.aic
            for fit in self.fits.values()
            if fit.model.isotropic and not (fit.hypothesis.is_ladder or math.isnan(fit.aic))
        ]
        to_beat = min(rivals, default=math.inf) - _GAIN_OF_A_DIRECTION
        return {
            name
            for name, fit in self.fits.items()
            if fit.hypothesis.fits_a_direction and not (fit.aic < to_beat and self._beats_twin(fit))
        }

    def _beats_twin(self, fit: FittedHypothesis) -> bool:
        """Test against the isotropic twin by REML, since least squares may fall far short of it."""
        twin = replace(fit.hypothesis.isotropic_twin, fit="reml")
        deduced = deduce(twin, self.evidence, self.auxiliary, thorough=False)
        to_beat = FittedHypothesis(twin, deduced, self.evidence).aic - _GAIN_OF_A_DIRECTION
        return math.isnan(to_beat) or fit.aic < to_beat

    @cached_property
    def _noise_aic(self) -> float:
        return white_noise_aic(self.evidence)

    def status(self, name: str) -> str:
        fit = self.combined if name == COMBINED else self.fits[name]
        flags = fit.flags(self._noise_aic)
        if (self.basis if name == COMBINED else name) in self.without_a_clear_direction:
            flags.append(Flag.NO_CLEAR_DIRECTION)
        return status_of(flags, fit.deduced.parameters > 0)

    def to_tables(self) -> dict[str, pd.DataFrame]:
        """Tabulate each hypothesis and `combined`, and in a second table their structures."""
        for fit in self.fits.values():
            # Straight after its likelihood, this finds the covariance already factorized.
            _ = fit.cross_validation
        every = {**self.fits, COMBINED: self.combined}
        ranks = {name: rank for rank, name in enumerate(self.ranking, 1)}
        rows = [
            {"hypothesis": name, **fit.columns(self.status(name)), "rank": ranks.get(name)}
            | {"basis": self.basis if name == COMBINED else name}
            for name, fit in every.items()
        ]
        structures = structure_table({name: fit.model for name, fit in every.items()})
        estimated = [", ".join(names) for fit in every.values() for names in fit.estimated]
        return {
            "point_models": pd.DataFrame(rows).astype({"rank": "Int64"}),
            "structures": structures.assign(estimated=pd.array(estimated, "str")),
        }

"""The likeliest model that a person can write down: `combined`, for scattered points."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from fairfield.geostatistics.fitting.deduction import deduce
from fairfield.geostatistics.fitting.fitted import FittedHypothesis
from fairfield.geostatistics.fitting.status import Flag
from fairfield.geostatistics.models.hypothesis import AUTO
from fairfield.geostatistics.support.auxiliary import auxiliary_function

# The 99th percentile of χ² with 2 degrees of freedom, which are the ratio and the angle.
_CHI_SQUARE, _OF_A_DIRECTION = 9.21, 2
# Differences in AIC up to this mean little.
_AS_GOOD = 2.0
# Beyond this, a model is ruled out: its Akaike weight is under a hundredth of the best one's.
_RULED_OUT = 10.0


class Choice:
    """The choice among ``fits``, which are in the order of their AIC."""

    def __init__(self, fits: Mapping[str, FittedHypothesis], auxiliary: str) -> None:
        self._fits, self._auxiliary = fits, auxiliary
        self._twin = cache(self._fitted_twin)

    @cached_property
    def without_a_clear_direction(self) -> set[str]:
        """The hypotheses whose fitted direction chance could explain."""
        directed = (
            n for n, fit in self._fits.items() if fit.hypothesis != fit.hypothesis.isotropic_twin
        )
        return {name for name in directed if not self._has_a_clear_direction(name)}

    def best(self) -> tuple[str, FittedHypothesis]:
        """Return the chosen hypothesis and its fit, which may be a new one by REML."""
        # The ladder's lengths and directions are preset, so no one could report them as findings.
        names = [name for name, fit in self._fits.items() if not fit.hypothesis.is_ladder]
        names = [n for n in names if n not in self.without_a_clear_direction] or names
        names = names or list(self._fits)
        if not self._fits[names[0]].evidence.sources.finest:
            return self._most_cautious(names)
        as_good = [n for n in names if self._fits[n].aic <= self._fits[names[0]].aic + _AS_GOOD]
        chosen = next((name for name in as_good if _has_a_range(self._fits[name])), names[0])
        return self._likelier_twin(self._fits[chosen]) or (chosen, self._fits[chosen])

    def _most_cautious(self, names: list[str]) -> tuple[str, FittedHypothesis]:
        """Of the fits that polygons do not rule out, take that with most variance within one."""
        least = self._fits[names[0]].aic
        possible = [n for n in names if self._fits[n].aic <= least + _RULED_OUT] or names[:1]

        def within(name: str) -> float:
            model, unit = self._fits[name].model, self._fits[name].evidence.field.unit
            return model.structured_sill * auxiliary_function(model, unit)

        chosen = max(possible, key=within)
        return chosen, self._fits[chosen]

    def _has_a_clear_direction(self, name: str) -> bool:
        """Test the likelihood ratio against every isotropic fit, and against its own twin."""
        fit = self._fits[name]
        rivals = (each for each in self._fits.values() if each.model.isotropic)
        least = min((each.aic for each in rivals if each.aic < math.inf), default=math.inf)
        if not fit.aic + _CHI_SQUARE - 2 * _OF_A_DIRECTION < least:
            return False
        twin = self._twin(name)
        if not (found := fit.evidence.at_unit.innovations(twin.model, True, twin.deduced.errors)):
            return True
        # Long tails widen the distribution of the ratio, by (kurtosis − 1) / 2.
        kurtosis = np.mean(found.residuals**4) / np.mean(found.residuals**2) ** 2
        critical = _CHI_SQUARE * max((kurtosis - 1) / 2, 1.0)
        return fit.aic + critical - 2 * _OF_A_DIRECTION < twin.aic

    def _fitted_twin(self, name: str) -> FittedHypothesis:
        """Fit a hypothesis without its direction, by REML: least squares may fall far short."""
        fit = self._fits[name]
        twin = replace(fit.hypothesis.isotropic_twin, fit="reml")
        deduced = deduce(twin, fit.evidence, self._auxiliary, thorough=False)
        return FittedHypothesis(twin, deduced, fit.evidence)

    def _likelier_twin(self, chosen: FittedHypothesis) -> tuple[str, FittedHypothesis] | None:
        """Return the twin of a rejected direction, if it fits better than least squares did."""
        named = {fit.hypothesis: name for name, fit in self._fits.items()}
        for name, fit in self._fits.items():
            isotropic = named.get(fit.hypothesis.isotropic_twin)
            rejected = name in self.without_a_clear_direction and fit.hypothesis.fit == AUTO
            if isotropic and rejected and fit.aic < chosen.aic + _OF_A_DIRECTION:
                twin = self._twin(name)
                if twin.aic < chosen.aic - _AS_GOOD and _has_a_range(twin):
                    return isotropic, twin
        return None


def _has_a_range(fit: FittedHypothesis) -> bool:
    return Flag.LENGTH_AT_BOUND not in fit.deduced.flags

"""Fit each hypothesis, rank them, and choose `combined`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from fairfield.geostatistics.fitting.choice import Choice
from fairfield.geostatistics.fitting.deduction import deduce, pooled
from fairfield.geostatistics.fitting.evidence import Evidence
from fairfield.geostatistics.fitting.fitted import FittedHypothesis, white_noise_aic
from fairfield.geostatistics.fitting.status import Flag, status_of
from fairfield.geostatistics.models.hypothesis import AUTO, COMBINED, VariogramSpec
from fairfield.geostatistics.models.table import structure_table


def fit_point_models(
    hypotheses: Mapping[str, VariogramSpec], evidence: Evidence, auxiliary: str = "exact"
) -> "PointModels":
    """Fit each hypothesis, and deduce its point model. ``auxiliary`` is the method for F."""
    fits = {
        name: FittedHypothesis(each, deduce(each, evidence, auxiliary), evidence)
        for name, each in hypotheses.items()
    }
    return PointModels(fits, evidence, auxiliary, evidence.field.scattered)


def fit_single_models(
    hypotheses: Mapping[str, VariogramSpec], evidence: Evidence, auxiliary: str
) -> "PointModels | None":
    """Fit the other hypotheses by REML, if `combined` is the pooled ladder of a grid.

    Least squares on a grid often misses a range by a factor of two, and cannot test a direction.
    """
    others = {name: each for name, each in hypotheses.items() if not each.is_ladder}
    if not (evidence.field.gridded and 0 < len(others) < len(hypotheses)):
        return None
    fits = {}
    for name, given in others.items():
        own = replace(given, fit="reml") if given.fit == AUTO else given
        deduced = deduce(own, evidence, auxiliary, thorough=own is given)
        fits[name] = FittedHypothesis(own, deduced, evidence)
    return PointModels(fits, evidence, auxiliary, tests_directions=True)


@dataclass(frozen=True)
class PointModels:
    """The ``fits`` by name. Whatever needs their likelihood waits until it is asked for.

    If it ``tests_directions``, `combined` is a `Choice`, and not simply the first by AIC.
    """

    fits: Mapping[str, FittedHypothesis]
    evidence: Evidence
    auxiliary: str
    tests_directions: bool

    @cached_property
    def ranking(self) -> list[str]:
        """The names by AIC. With no data, the order of the config stands."""
        aic = {name: round(fit.aic, 4) for name, fit in self.fits.items()}
        return sorted(aic, key=lambda name: np.nan_to_num(aic[name], nan=math.inf))

    @property
    def basis(self) -> str:
        """The hypothesis that `combined` is, or that it is pooled or refitted from."""
        return self._chosen[0]

    @property
    def combined(self) -> FittedHypothesis:
        return self._chosen[1]

    @cached_property
    def _chosen(self) -> tuple[str, FittedHypothesis]:
        for name, fit in self.fits.items():
            if fit.hypothesis.is_ladder and self.evidence.field.gridded:
                return name, replace(fit, deduced=pooled(self.evidence))
        if len(self.fits) == 1:
            return next(iter(self.fits.items()))
        best = self.ranking[0]
        return self._choice.best() if self.tests_directions else (best, self.fits[best])

    @cached_property
    def _choice(self) -> Choice:
        return Choice({name: self.fits[name] for name in self.ranking}, self.auxiliary)

    @cached_property
    def _noise_aic(self) -> float:
        return white_noise_aic(self.evidence)

    def status(self, name: str) -> str:
        fit = self.combined if name == COMBINED else self.fits[name]
        flags = fit.flags(self._noise_aic)
        own = self.basis if name == COMBINED else name
        if self.tests_directions and own in self._choice.without_a_clear_direction:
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

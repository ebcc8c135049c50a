"""Assurance: how far the error variance of a real trial may lie from the predicted one."""

import math
from dataclasses import dataclass
from enum import StrEnum, auto
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit

from fairfield.shared.arrays import Floats
from fairfield.shared.calibration import constants


class Horizon(StrEnum):
    SAME_SEASON = auto()
    NEXT_SEASON = auto()


class NewTrial(NamedTuple):
    """How ln of a new trial's error variance scatters about that of several old ones."""

    scale: float
    df: float


@dataclass(frozen=True)
class VarianceRatio:
    """The distribution of ln(real / predicted error variance), for each of some plots.

    ``errors`` are the standard errors of their ln V. ``picked`` says that the plan is the best of
    many. ``seasons`` has ln of each season's variance over the pooled one, if there are several.
    ``scatter`` is that of this analysis over that of complete blocks. A ``new_trial`` on other
    land has one distribution, whatever its season.
    """

    errors: Floats
    picked: bool
    seasons: Floats
    scatter: float = 1.0
    new_trial: NewTrial | None = None

    @property
    def df(self) -> float:
        return self.new_trial.df if self.new_trial else constants().df

    def quantile(self, horizon: str, chance: float) -> Floats:
        """Return the value that real / predicted stays below with this probability."""
        score = stdtrit(self.df, chance)
        return np.exp(np.max([mid + score * spread for mid, spread in self._cases(horizon)], 0))

    def cdf(self, horizon: str, factor: Floats, plot: int) -> Floats:
        """Return the probability that real / predicted is below each factor, for one plot."""
        scores = [(np.log(factor) - mid[plot]) / by[plot] for mid, by in self._cases(horizon)]
        return stdtr(self.df, np.min(scores, axis=0))

    def _cases(self, horizon: str) -> list[tuple[Floats, Floats]]:
        """List the location and scale of each case that a plan must cover.

        The next season may be like this one, so a plan for it must cover this one too.
        """
        if self.new_trial:
            return [(np.zeros(len(self.errors)), np.hypot(self.new_trial.scale, self.errors))]
        return [
            self.same_season(),
            *([self.next_season()] if horizon == Horizon.NEXT_SEASON else []),
        ]

    def same_season(self) -> tuple[Floats, Floats]:
        """Return the location and scale for this season, or the geometric mean of several."""
        known = constants()
        usual = self.seasons.mean() if len(self.seasons) else 0.0
        middle = usual + known.bias + self.picked * known.selection * self.errors
        return middle, self.scatter * np.hypot(known.floor, known.gain * self.errors)

    def next_season(self) -> tuple[Floats, Floats]:
        """Return the location and scale for another season.

        The variance between seasons is pooled from this field's seasons and the public trials.
        """
        known, (middle, spread) = constants(), self.same_season()
        logs = self.seasons if len(self.seasons) else np.zeros(1)
        squares = known.season_df * known.season_spread**2 + len(logs) * logs.var()
        variance = squares / (known.season_df + len(logs) - 1)
        between = known.season_gain * math.sqrt(variance * (1 + 1 / len(logs)))
        return middle + known.season_bias, np.hypot(spread, between)

"""Variograms that the samples allow: draws from the posterior about a fitted one.

They differ from it in three ways: the nugget's share, a factor on all lengths, and a factor on all
variances. The priors are even in that share, and in the logarithms of the two factors. Where its
form was chosen among several, a plain exponential model is as likely beforehand.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtri

from fairfield.geostatistics.fitting.likelihood import Errors, Likelihood
from fairfield.geostatistics.models.formulas import NUGGET
from fairfield.geostatistics.models.structure import Structure
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.geostatistics.support.regularization import regularized_variogram
from fairfield.shared.arrays import Floats
from fairfield.shared.field import Field

# The likelihood is tabulated on so many cells a side, again and again until its peak fills them.
_CELLS, _MOST_TABLES, _FILLED = 10, 4, 0.5
# A cell whose log-likelihood is this far below the highest is not drawn from.
_NEGLIGIBLE = 6.0


class Estimated(NamedTuple):
    """Which parts of a variogram the data gave. What the user gave is not in doubt."""

    nugget: bool = False
    lengths: bool = False
    sills: bool = False
    # Whether its form was chosen among several, and how many parameters it has beyond these three.
    form: bool = False
    further: int = 0

    @classmethod
    def of(cls, structures: pd.DataFrame, chosen: bool) -> "Estimated":
        """Read the rows of one model in the table `structures`, whose first is the nugget."""
        nugget, *others = (set(names.split(", ")) - {""} for names in structures.estimated)
        of_nugget = "partial_sill" in nugget
        sills = all("partial_sill" in own for own in others)
        sills &= of_nugget or (bool(others) and structures.partial_sill.iloc[0] == 0)
        lengths = bool(others) and all("length" in own for own in others)
        further = max(sum(map(len, others)) - sills - lengths, 0)
        return cls(of_nugget and sills, lengths, sills, chosen and of_nugget and sills, further)


class _Cell(NamedTuple):
    """A variogram at its likeliest scale, and the logarithm of its posterior weight."""

    model: Variogram
    log_weight: float


def plausible_variograms(
    fitted: Variogram,
    estimated: Estimated,
    likelihood: Likelihood,
    errors: Errors,
    field: Field,
    count: int,
    draws: np.random.Generator,
) -> list[Variogram]:
    """Draw so many variograms; or return the ``fitted`` one alone, if none has a likelihood."""
    cells = _tabulated(_Family.about(fitted, estimated, likelihood, field), errors)
    is_plain = [own.model for own in fitted.structures] == ["exponential"] and fitted.isotropic
    if estimated.form and not is_plain:
        plain = Variogram(
            "exponential", field.spacing, field.variance, nugget_area=fitted.nugget_area
        )
        free = Estimated(nugget=True, lengths=True, sills=True)
        cells += _tabulated(_Family.about(plain, free, likelihood, field), errors)
    if not cells:
        return [fitted]
    logs = np.array([cell.log_weight for cell in cells])
    # Even steps through each distribution make few draws go far.
    steps, odds = (np.arange(count) + 0.5) / count, np.cumsum(np.exp(logs - logs.max()))
    chosen, df = np.searchsorted(odds, steps * odds[-1]), likelihood.contrasts
    factors = df / chdtri(df, draws.permutation(steps)) if estimated.sills else np.ones(count)
    return [cells[k].model.scaled(own) for k, own in zip(chosen, factors, strict=True)]


def _tabulated(family: "_Family", errors: Errors) -> list[_Cell]:
    """Return the likely cells of a family, from a table that closes in on them."""
    box = family.bounds
    for _ in range(_MOST_TABLES):
        cells, sides = _cells_of(box)
        logs, factors = np.array([family.posterior(cell, errors) for cell in cells]).T
        if not np.isfinite(logs.max()):
            return []
        likely = np.flatnonzero(logs > logs.max() - _NEGLIGIBLE)
        around = np.array([cells[likely].min(axis=0) - sides, cells[likely].max(axis=0) + sides])
        if (np.diff(around, axis=0) >= _FILLED * np.diff(box, axis=0)).all():
            break
        box = around.clip(*family.bounds)
    spans = np.ptp(family.bounds, axis=0)
    prior = np.log(sides[spans > 0] / spans[spans > 0]).sum()
    # Each parameter that stays as it was fitted costs what it does in the BIC.
    prior -= family.estimated.further * math.log(family.likelihood.count) / 2
    return [_Cell(family.model(cells[k]).scaled(factors[k]), logs[k] + prior) for k in likely]


@dataclass(frozen=True)
class _Family:
    """The variograms about a ``centre``, by (log of the factor on its lengths, nugget's share).

    All have the same semivariance of samples, ``level``, at one middling ``lag``.
    """

    centre: Variogram
    estimated: Estimated
    likelihood: Likelihood
    lag: float
    level: float
    bounds: Floats

    @classmethod
    def about(
        cls, centre: Variogram, estimated: Estimated, likelihood: Likelihood, field: Field
    ) -> "_Family":
        lag = math.sqrt(field.spacing * field.extent.diagonal / 8)
        level = float(regularized_variogram(centre, likelihood.support, lag, lag))
        if centre.structures and not centre.structured_sill and estimated.nugget:
            # A pattern was looked for and not found, but a weak one may be there.
            centre = Variogram.of([Structure("exponential", lag)], 0.0, centre.nugget_area)
            estimated = estimated._replace(lengths=True)
        bounds = np.array([[0.0, 0.0], [0.0, float(estimated.nugget)]])
        if estimated.lengths and 0 < centre.effective_range < math.inf:
            ranges = np.array([field.spacing / 2, 3 * field.extent.diagonal])
            bounds[:, 0] = np.log(ranges / centre.effective_range)
            bounds[0, 0] = min(bounds[0, 0], 0.0)
        return cls(centre, estimated, likelihood, lag, level, bounds)

    def model(self, cell: Floats) -> Variogram:
        centre, stretch, share = self.centre, math.exp(cell[0]), float(cell[1])
        structures = [
            own if own.model == NUGGET else replace(own, length=own.length * stretch)
            for own in centre.structures
        ]
        if not self.estimated.sills:
            return Variogram.of(structures, centre.nugget, centre.nugget_area)
        smooth, noise = (
            own.scaled(self.level * part / self._at_the_lag(own))
            for own, part in (
                (Variogram.of(structures, 0.0, 0.0), 1 - share),
                (Variogram.of([], 1.0, centre.nugget_area), share),
            )
        )
        return Variogram.of(smooth.structures, noise.nugget, centre.nugget_area)

    def posterior(self, cell: Floats, errors: Errors) -> tuple[float, float]:
        """Return the log of a cell's posterior, and the likeliest factor on its variances."""
        if not (terms := self.likelihood.score(self.model(cell), True, errors)):
            return -math.inf, 1.0
        factor = terms.best_factor if self.estimated.sills else 1.0
        return terms.scaled(factor).log_likelihood, factor

    def _at_the_lag(self, model: Variogram) -> float:
        gamma = regularized_variogram(model, self.likelihood.support, self.lag, self.lag)
        return float(gamma) or 1.0


def _cells_of(box: Floats) -> tuple[Floats, Floats]:
    """Return the centres of the cells of a box, by [cell, axis], and their sides."""
    sides = (box[1] - box[0]) / _CELLS
    axes = (
        np.unique(low + side * (np.arange(_CELLS) + 0.5))
        for low, side in zip(box[0], sides, strict=True)
    )
    return np.reshape(np.meshgrid(*axes, indexing="ij"), (2, -1)).T, sides

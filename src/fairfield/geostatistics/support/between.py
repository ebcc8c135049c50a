"""The semivariance between any two supports: half the variance of the one less the other."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
import shapely

from fairfield.geostatistics.models.formulas import NUGGET
from fairfield.geostatistics.models.structure import Structure
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.geostatistics.support.regularization import shared_area
from fairfield.geostatistics.support.supports import Supports
from fairfield.geostatistics.support.unequal import shared_noise
from fairfield.shared.arrays import Floats, Integers

# Gives a number for each of some pairs of supports, from their two indices, which are broadcast.
OfPairs = Callable[[Integers, Integers], Floats]


class SupportSemivariances:
    """A point model between the supports of ``one`` set and those of an ``other``.

    Where each set is one rectangle at many places, the integrals are tabulated by lag. If the
    first set has only points, their nugget is their own, and any area averages it away.
    """

    def __init__(self, model: Variogram, one: Supports, other: Supports) -> None:
        self._model, self._one, self._other = model, one, other
        self._from, self._to = (own.places @ [1, 1j] for own in (one, other))
        sample, goal = one.unit, other.unit
        self._units = (sample, goal) if sample and goal and (goal.area or not sample.area) else None
        self._of_lags: Callable[[Floats, Floats], Floats] = model.gamma
        self._terms: list[tuple[float, OfPairs]] = []
        if self._units is None:
            self._model = model if one.areas.any() else replace(model, nugget_area=0.0)
            used = (each for each in model.structures if each.partial_sill)
            self._terms = [(each.partial_sill, of_structure(each, one, other)) for each in used]
            self._terms += [(model.nugget, self._of_nugget)] if model.nugget else []
        elif self._units[1].area:
            from fairfield.geostatistics.support.lag_table import LagTable

            longest_lag = float(max(map(np.ptp, np.vstack([one.places, other.places]).T)))
            self._of_lags = LagTable(model, *self._units, longest_lag).gamma

    def __call__(self, first: Integers, second: Integers) -> Floats:
        if self._units:
            return self._of_lags(*self._lags(first, second))
        none = np.zeros(np.broadcast_shapes(first.shape, second.shape))
        return sum((sill * gamma(first, second) for sill, gamma in self._terms), none)

    def shared_noise(self, first: Integers, second: Integers) -> Floats:
        """Return the covariance that the nugget gives to supports which overlap."""
        model = self._model
        if self._units is None:
            mean = (self._noises[0][first] + self._noises[1][second]) / 2
            return model.nugget * (mean - self._of_nugget(first, second))
        (sample, goal), lags = self._units, self._lags(first, second)
        if sample == goal:
            return model.nugget * model.nugget_share(sample.area) * shared_area(sample, *lags)
        return shared_noise(model, sample, goal, *lags) if sample.area else 0 * lags[0]

    def _lags(self, first: Integers, second: Integers) -> tuple[Floats, Floats]:
        lags = self._from.take(first) - self._to.take(second)
        return lags.real, lags.imag

    @cached_property
    def _of_nugget(self) -> OfPairs:
        area = float(self._model.nugget_share(1.0))
        return of_nugget(area, self._one, self._other)

    @cached_property
    def _noises(self) -> list[Floats]:
        """The share of the nugget that each support has."""
        return [noise_shares(self._model, self._one, each) for each in (self._one, self._other)]


def noise_shares(model: Variogram, samples: Supports, supports: Supports) -> Floats:
    """Return each support's share of the nugget. That of point ``samples`` is their own."""
    of_areas = model.nugget_share(supports.areas) if samples.areas.any() else 0.0
    return np.where(supports.areas > 0, of_areas, _share_of_points(supports))


def of_structure(structure: Structure, one: Supports, other: Supports) -> OfPairs:
    """Return γ̄(A, B) − (γ̄(A, A) + γ̄(B, B)) / 2, for a structure at unit sill."""
    from fairfield.geostatistics.support.outlines import Outlines

    outlines = Outlines(one.simplified, structure, one.tolerance)
    others = outlines if other is one else Outlines(other.simplified, structure, one.tolerance)

    def gamma(first: Integers, second: Integers) -> Floats:
        first, second = np.broadcast_arrays(first, second)
        i, j = first.ravel(), second.ravel()
        a, b, lags = one.form_of.take(i), other.form_of.take(j), one.places[i] - other.places[j]
        between = outlines.means(others, a, b, lags)
        return (between - (outlines.within[a] + others.within[b]) / 2).reshape(first.shape)

    return gamma


def of_nugget(area: float, one: Supports, other: Supports) -> OfPairs:
    """Return the semivariance from a nugget of 1, which was measured on this ``area``.

    Areas average it, and share it where they overlap. A point has all of it, as its own.
    """
    of_areas = of_structure(Structure(NUGGET), one, other) if area else None
    shares, others = _share_of_points(one), _share_of_points(other)

    def gamma(first: Integers, second: Integers) -> Floats:
        found = (shares[first] + others[second]) / 2
        if shares.any() and others.any():
            together = (one.places[first] == other.places[second]).all(axis=-1)
            found = np.where(together & (shares[first] == others[second]), 0.0, found)
        return found + area * of_areas(first, second) if of_areas else found

    return gamma


def _share_of_points(supports: Supports) -> Floats:
    """Return 1 for a point, 1 / n for a composite of n points, and 0 for an area."""
    forms = supports.forms
    shares = (shapely.get_dimensions(forms) == 0) / shapely.get_num_geometries(forms)
    return shares[supports.form_of]

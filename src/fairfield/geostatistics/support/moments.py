"""Integrals of a formula over distance, tabulated once to rounding error.

In polar coordinates, the mean of f over the pairs of points of a rectangle splits into an integral
over distance and one over direction. The first depends on the formula alone:

    m_k(R) = ∫ s^k (1 − s) f(sR) ds,  s from 0 to 1,  k = 0, 1, 2.

It is held as one polynomial in log R for each sixteenth of an octave. R = 1 is a panel edge, so the
kink of a compact model costs no accuracy.
"""

from functools import lru_cache

import numpy as np

from fairfield.geostatistics.models.formulas import FORMULAS
from fairfield.shared.arrays import Floats

_OCTAVES = 50
_PANELS_PER_OCTAVE = 16
_DEGREE = 6


class RadialMoments:
    """The moments m_0, m_1 and m_2 of a formula's variogram, or of its correlation."""

    def __init__(self, model: str, shape: float, correlation: bool) -> None:
        curve = FORMULAS[model].correlation if correlation else FORMULAS[model].gamma
        assert curve is not None
        nodes = (1 - np.cos(np.pi * np.arange(_DEGREE + 1) / _DEGREE)) / 2
        # Start ten octaves low, so that what lies below the start has no weight in the table.
        lead = 10 * _PANELS_PER_OCTAVE
        panels = np.arange(-_OCTAVES * _PANELS_PER_OCTAVE - lead, _OCTAVES * _PANELS_PER_OCTAVE)
        r = np.exp2((panels[:, None] + nodes) / _PANELS_PER_OCTAVE)
        to_powers = np.linalg.inv(np.vander(nodes - 0.5, increasing=True))
        orders = np.arange(1, _DEGREE + 2)
        running = (((nodes[:, None] - 0.5) ** orders - (-0.5) ** orders) / orders) @ to_powers
        values = curve(r, shape) * np.log(2) / _PANELS_PER_OCTAVE
        plain = []
        for power in (1, 2, 3, 4):
            within = (values * r**power) @ running.T
            before = np.concatenate([[0.0], np.cumsum(within[:-1, -1])])
            plain.append(((before[:, None] + within) / r**power)[lead:])
        tables = np.stack([to_powers @ (plain[k] - plain[k + 1]).T for k in range(3)], axis=2)
        self._from_a_point = np.stack([to_powers @ plain[k].T for k in range(2)], axis=2)
        # By [power, panel, order]: orders that are used together lie together.
        self._of_lines, self._of_areas = tables[:, :, :1].copy(), tables[:, :, 1:].copy()

    def from_a_point(self, distance: Floats) -> Floats:
        """Return ∫ f(sR) ds and ∫ s f(sR) ds at each distance, stacked."""
        return _looked_up(self._from_a_point, distance)

    def of_lines(self, distance: Floats) -> Floats:
        """Return m_0 at each distance (in lengths)."""
        return _looked_up(self._of_lines, distance)[0]

    def of_areas(self, distance: Floats) -> Floats:
        """Return m_1 and m_2 at each distance, stacked."""
        return _looked_up(self._of_areas, distance)


def _looked_up(table: Floats, distance: Floats) -> Floats:
    reach, orders = 2.0**_OCTAVES, table.shape[2]
    place = np.log2(distance.ravel().clip(1 / reach, reach * (1 - 1e-9))) * _PANELS_PER_OCTAVE
    floor = np.floor(place)
    offset = (place - floor - 0.5).repeat(orders)
    panel = floor.astype(np.intp) + _OCTAVES * _PANELS_PER_OCTAVE
    *lower, value = table.take(panel, axis=1).reshape(len(table), -1)
    for coefficient in reversed(lower):
        value *= offset
        value += coefficient
    return value.reshape(-1, orders).T.reshape(orders, *distance.shape)


radial_moments = lru_cache(maxsize=32)(RadialMoments)

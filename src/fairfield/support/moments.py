"""Integrals of a formula over distance, tabulated once to rounding error.

In polar coordinates, the mean of f over the pairs of points of a rectangle splits into an integral
over distance and one over direction. The first depends on the formula alone:

    m_k(R) = ∫ s^k (1 − s) f(sR) ds,  s from 0 to 1,  k = 0, 1, 2.

It is held as one polynomial in log R for each sixteenth of an octave. R = 1 is a panel edge, so the
kink of a compact model costs no accuracy.
"""

from functools import lru_cache

import numpy as np

from fairfield.arrays import Floats
from fairfield.models.formulas import FORMULAS

_OCTAVES = 50
_PANELS_PER_OCTAVE = 16
_DEGREE = 6


class RadialMoments:
    """m_0, m_1 and m_2 of a formula's variogram, or of its correlation."""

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
        self._tables = [to_powers @ (plain[k] - plain[k + 1]).T for k in range(3)]

    def __call__(self, distance: Floats, *orders: int) -> list[Floats]:
        """The moments of these orders at each distance (in lengths)."""
        reach = 2.0**_OCTAVES
        place = np.log2(np.clip(distance, 1 / reach, reach * (1 - 1e-9))) * _PANELS_PER_OCTAVE
        floor = np.floor(place)
        offset = place - floor - 0.5
        panel = floor.astype(np.intp) + _OCTAVES * _PANELS_PER_OCTAVE
        moments = []
        for order in orders:
            *lower, top = self._tables[order]
            value = top.take(panel)
            for coefficient in reversed(lower):
                value *= offset
                value += coefficient.take(panel)
            moments.append(value)
        return moments


radial_moments = lru_cache(maxsize=32)(RadialMoments)

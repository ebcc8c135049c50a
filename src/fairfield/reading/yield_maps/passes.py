"""The direction and the width of a machine's passes, from where its records lie."""

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial import KDTree

from fairfield.shared.arrays import Floats
from fairfield.shared.georeference import turned_places

_ANCHORS = 3000
_NEIGHBOURS = 150
_MOST_RECORDS = 30_000
# How far the power at the passes' frequency must stand out; and, to refine it, their coherence.
_CLEAR, _COHERENT = 12, 0.25


class Passes(NamedTuple):
    """``angle`` is in degrees from x. Turned to run along y, one lies at ``offset``."""

    angle: float
    width: float
    offset: float

    def turn(self, places: Floats) -> Floats:
        """As (across, along)."""
        return _turned(places, self.angle)


def in_driving_order(places: Floats) -> bool:
    """Whether each record lies next to the one before it, and the way goes on in one direction."""
    steps = np.diff(places @ [1, 1j])
    moved = steps[steps != 0]
    some = _some(places, _ANCHORS)
    nearest = KDTree(places).query(some, [3])[0]
    onward = (moved[1:] * moved[:-1].conj()).real > 0
    return bool(
        len(moved) > 2 and np.median(np.abs(moved)) < 2 * np.median(nearest) and onward.mean() > 0.8
    )


def find_passes(
    places: Floats, ordered: bool, angle: float | None, width: float | None
) -> Passes | None:
    """What is given is kept. None if the records show no passes."""
    free = angle is None, width is None
    if angle is None:
        angle = _direction(places, ordered)
    if width is None and (width := _width(_turned(places, angle))) is None:
        return None
    return _sharpened(_some(places, _MOST_RECORDS // 3), angle, width, *free)


def _turned(places: Floats, angle: float) -> Floats:
    return turned_places(places, 90 - angle)


def _some(places: Floats, most: int) -> Floats:
    return places[np.random.default_rng(0).permutation(len(places))[:most]]


def _lags(places: Floats, neighbours: int) -> Floats:
    """By [anchor, neighbour, (x, y)]."""
    anchors = _some(places, _ANCHORS)
    near = KDTree(places).query(anchors, range(2, min(neighbours + 2, len(places))))[1]
    return places[near] - anchors[:, None]


def _direction(places: Floats, ordered: bool) -> float:
    """The commonest one from a record to a later one, or else to its neighbours."""
    lags = places[6:] - places[:-6] if ordered else _lags(places, 24).reshape(-1, 2)
    lags = lags[lags.any(axis=1)]
    angles = np.degrees(np.arctan2(lags[:, 1], lags[:, 0])) % 180
    # On a lattice of records many directions recur, and the passes have the shortest steps.
    weights = np.ones(len(lags)) if ordered else np.hypot(*lags.T) ** -0.5
    counts = np.bincount(np.rint(4 * angles).astype(int) % 720, weights, 720)
    peak = gaussian_filter1d(counts, 6, mode="wrap").argmax() / 4
    off = (angles - peak + 90) % 180 - 90
    return float(peak + np.median(off[np.abs(off) < 4]))


def _width(places: Floats) -> float | None:
    """The period of the distances across, between neighbours. Thinning lets them reach further."""
    found = None
    for share in (1, 4, 16, 64):
        if len(places) // share < _NEIGHBOURS // 2:
            break
        lags = _lags(_some(places, len(places) // share), _NEIGHBOURS)
        reach = float(np.quantile(np.hypot(*lags[:, -1].T), 0.3))
        lags = lags.reshape(-1, 2) / (reach or 1.0)
        taper = np.maximum(1 - (lags**2).sum(axis=1), 0) ** 2
        counts, edges = np.histogram(np.abs(lags[:, 0]), 1000, (0, 1), weights=taper)
        frequencies = np.arange(1.5, 40, 0.02)
        power = (
            np.cos(2 * np.pi * np.outer(frequencies, edges[1:] - 0.0005))
            @ counts
            / max(counts.sum(), 1)
        )
        rise = power - np.minimum.accumulate(power)
        peaks = np.flatnonzero((rise[1:-1] > rise[:-2]) & (rise[1:-1] >= rise[2:])) + 1
        # Chance alone gives a power of about one over the root of the number of pairs.
        if len(peaks) and rise[peaks].max() > _CLEAR / math.sqrt(max(counts.sum(), 1)):
            # Evenly spaced passes have as much power at twice their frequency. So a frequency is
            # believed only if half of it could have been seen.
            frequency = frequencies[peaks[rise[peaks] > rise[peaks].max() / 2][0]]
            found = reach / frequency
            if frequency > 2.3 * frequencies[0]:
                break
    return found


def _sharpened(places: Floats, angle: float, width: float, turn: bool, stretch: bool) -> Passes:
    """Straight and even passes stay in step over the whole field, which fixes both closely."""
    span = math.hypot(*np.ptp(places, axis=0)) / width
    angles = angle + turn * np.linspace(-0.6, 0.6, int(min(span / 4 + 5, 61)) | 1)
    size = 2 ** math.ceil(math.log2(256 * span))
    wanted = np.arange(
        round(size / 16 * (1 - 0.04 * stretch)), round(size / 16 * (1 + 0.04 * stretch)) + 1
    )
    best = (_COHERENT * len(places), angle, width)
    for trial in np.unique(angles) if size < 2**22 else ():
        across = _turned(places, trial)[:, 0]
        counts = np.bincount(np.rint(16 * (across - across.min()) / width).astype(int))
        strength = np.abs(np.fft.rfft(counts, size))[wanted]
        best = max(best, (strength.max(), trial, width * size / 16 / wanted[strength.argmax()]))
    _, angle, width = best
    phase = np.angle(np.exp(2j * np.pi * _turned(places, angle)[:, 0] / width).mean())
    return Passes(float(angle % 180), float(width), float(phase / (2 * np.pi) * width))

"""The width of a machine's passes, and the line that most of them follow."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial import KDTree

from fairfield.shared.arrays import Floats, Mask
from fairfield.shared.georeference import Georeference, turned_places
from fairfield.shared.guidance import Guide
from fairfield.yield_maps.tracks import Track

_ANCHORS = 3000
_NEIGHBOURS = 150
_MAX_RECORDS, _ENOUGH_FOR_A_WIDTH = 10_000, 100_000
# How far the power at the passes' frequency must stand out; and, to refine it, their coherence.
_BINS = 1000
_CLEAR, _COHERENT = 12, 0.25
# A record follows a line if it heads within this many degrees of it, and its pass is about as long.
CLOSELY, ROUGHLY, _STRETCH = 5, 15, 1.5
# This many of the longest passes are tried as a line, unless they bend on a radius of fewer swaths.
_TRIED, _TIGHTEST = 40, 3
# Passes are regular if most records lie within this share of the width from the middle of one.
ON_A_PASS, _MOST = 0.15, 0.8


class Passes(NamedTuple):
    """A machine's passes. They run along y in the ``frame``, with one centred at x = ``offset``.

    They are not ``regular`` if they wander from those lines, as when steered by hand.
    """

    frame: Georeference
    width: float
    offset: float
    regular: bool = True


def width_of(places: Floats, headings: np.ndarray | None, angle: float | None) -> float | None:
    """Estimate the width of the passes, or return None if the records show none.

    Without ``headings``, the passes must be straight.
    """
    if len(places) > _ENOUGH_FOR_A_WIDTH:
        away = np.abs(places - places[len(places) // 2]).max(axis=1)
        near = np.argpartition(away, _ENOUGH_FOR_A_WIDTH)[:_ENOUGH_FOR_A_WIDTH]
        places, headings = places[near], None if headings is None else headings[near]
    if headings is None:
        angle = _direction(places, None) if angle is None else angle
        headings = np.full(len(places), np.exp(1j * math.radians(angle)))
    return _period(places, headings)


def straight_passes(
    places: Floats, headings: np.ndarray | None, angle: float | None, width: float, exact: bool
) -> Passes:
    """Fit straight passes. A given ``angle`` is kept, and so is a width that is ``exact``."""
    turn = angle is None
    angle = _direction(places, headings) if angle is None else angle
    return _sharpened(_some(places, _MAX_RECORDS), angle, width, turn, not exact)


def curves_along(track: Track, width: float) -> list[Georeference]:
    """List the frames along the longest passes, of those lines that a tractor can follow."""
    every = np.column_stack([track.places.real, track.places.imag])
    guides = (
        Guide.through(every[own], smoothing * width)
        for own in _longest(track, width)
        for smoothing in (1.5, 3)
    )
    return [Georeference(guide=g.text) for g in guides if g.can_be_driven(_TIGHTEST * width)]


def with_offset(passes: Passes, places: Floats) -> Passes:
    """Move the passes sideways onto these records, and say whether those keep to them."""
    across = passes.frame.from_data(*places.T)[0]
    moved = passes._replace(offset=_offset(across, passes.width))
    return moved._replace(
        regular=bool((np.abs(phase_of(moved, across)) < ON_A_PASS).mean() > _MOST)
    )


def phase_of(passes: Passes, across: Floats) -> Floats:
    """Return the distance from the middle of the nearest pass, in widths: from −0.5 to 0.5."""
    return ((across - passes.offset) / passes.width + 0.5) % 1 - 0.5


def given_passes(line: Floats, width: float) -> Passes:
    """Lay passes along the user's line, which runs down the middle of one of them."""
    angle = math.degrees(np.angle((line[-1] - line[0]) @ [1, 1j])) % 180
    across = _turned(line, angle)[:, 0]
    if np.ptp(across) < width / 10:
        return Passes(Georeference(angle=angle - 90), width, float(across.mean()))
    return Passes(Georeference(guide=Guide.through(line, width / 2).text), width, 0.0)


def following(
    frame: Georeference, x: Floats, y: Floats, headings: np.ndarray | None, degrees: float = ROUGHLY
) -> Mask:
    """Return whether each of these places of the frame lies on a pass that runs along it."""
    even = np.ones(len(x), bool)
    if frame.bend:
        stretch = frame.bend.stretch(x + frame.shift_x, y + frame.shift_y)
        even = (stretch > 1 / _STRETCH) & (stretch < _STRETCH)
    return even if headings is None else even & (np.abs(off_course(frame, y, headings)) < degrees)


def off_course(frame: Georeference, y: Floats, headings: np.ndarray) -> Floats:
    """Return the degrees between each heading and the frame's line, whichever way it is driven."""
    way = 1j * np.exp(1j * math.radians(frame.angle))
    way = frame.bend.heading(y + frame.shift_y) if frame.bend else way
    return np.where(headings == 0, 90, np.degrees(np.angle(np.square(headings / way))) / 2)


def _longest(track: Track, width: float) -> list[np.ndarray]:
    """Return the records of each of the longest passes, whole and cut at their sharp bends."""
    found, turning = {}, track.turning(width)
    for degrees in (30, 75):
        runs = track.runs(turning > degrees)
        first, count = np.unique(runs, return_index=True, return_counts=True)[1:]
        length = track.driven[first + count - 1] - track.driven[first]
        for run in np.argsort(-length, kind="stable")[:_TRIED]:
            if length[run] > 8 * width:
                found[first[run], count[run]] = first[run] + np.arange(count[run])
    return list(found.values())


def _offset(across: Floats, width: float) -> float:
    return float(np.angle(np.exp(2j * np.pi * across / width).mean()) / (2 * np.pi) * width)


def _turned(places: Floats, angle: float) -> Floats:
    return turned_places(places, 90 - angle)


def _some(places: np.ndarray, most: int) -> np.ndarray:
    count = len(places)
    return places[np.random.default_rng(0).choice(count, min(most, count), replace=False)]


def _lags(places: Floats, neighbours: int) -> Floats:
    """Return the lags from some anchors to their neighbours, by [anchor, neighbour, (x, y)]."""
    anchors, tree = _some(places, _ANCHORS), KDTree(places, balanced_tree=False)
    near = tree.query(anchors, range(2, min(neighbours + 2, len(places))))[1]
    return places[near] - anchors[:, None]


def _direction(places: Floats, headings: np.ndarray | None) -> float:
    """Return the commonest heading, or else the commonest direction to a record's neighbours."""
    ordered = headings is not None
    lags = (
        _lags(places, 24).reshape(-1, 2)
        if headings is None
        else np.column_stack([headings.real, headings.imag])
    )
    lags = lags[lags.any(axis=1)]
    angles = np.degrees(np.arctan2(lags[:, 1], lags[:, 0])) % 180
    # On a lattice of records many directions recur, and the passes have the shortest steps.
    weights = np.ones(len(lags)) if ordered else np.hypot(*lags.T) ** -0.5
    counts = np.bincount(np.rint(4 * angles).astype(int) % 720, weights, 720)
    peak = gaussian_filter1d(counts, 6, mode="wrap").argmax() / 4
    off = (angles - peak + 90) % 180 - 90
    return float(peak + np.median(off[np.abs(off) < 4]))


@cache
def _waves() -> tuple[Floats, Floats]:
    """Return some frequencies, and the cosine of each at the middle of each bin from 0 to 1."""
    frequencies, middles = np.arange(1.5, 40, 0.02), (np.arange(_BINS) + 0.5) / _BINS
    return frequencies, np.cos(2 * np.pi * np.outer(frequencies, middles))


def _period(places: Floats, headings: np.ndarray) -> float | None:
    """Find the period of the sideways distances between neighbours.

    The records are thinned in steps, so that their neighbours reach further.
    """
    found = None
    for share in (1, 4, 16, 64):
        if len(places) // share < _NEIGHBOURS // 2:
            break
        count = len(places) // share
        ways = _some(_some(headings, count), _ANCHORS)
        turned = (_lags(_some(places, count), _NEIGHBOURS) @ [1, 1j]) * 1j * ways.conj()[:, None]
        lags = np.stack([turned.real, turned.imag], axis=2)[ways != 0]
        usual_lag = float(np.quantile(np.hypot(*lags[:, -1].T), 0.3))
        lags = lags.reshape(-1, 2) / (usual_lag or 1.0)
        taper = np.maximum(1 - (lags**2).sum(axis=1), 0) ** 2
        counts = np.histogram(np.abs(lags[:, 0]), _BINS, (0, 1), weights=taper)[0]
        frequencies, waves = _waves()
        power = waves @ counts / max(counts.sum(), 1)
        rise = power - np.minimum.accumulate(power)
        peaks = np.flatnonzero((rise[1:-1] > rise[:-2]) & (rise[1:-1] >= rise[2:])) + 1
        # Chance alone gives a power of about one over the root of the number of pairs.
        if len(peaks) and rise[peaks].max() > _CLEAR / math.sqrt(max(counts.sum(), 1)):
            # Evenly spaced passes have as much power at twice their frequency. So a frequency is
            # believed only if half of it could have been seen.
            frequency = frequencies[peaks[rise[peaks] > rise[peaks].max() / 2][0]]
            found = usual_lag / frequency
            if frequency > 2.3 * frequencies[0]:
                break
    return found


def _sharpened(places: Floats, angle: float, width: float, turn: bool, stretch: bool) -> Passes:
    """Refine the angle and width of straight passes, from their coherence over the whole field."""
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
    angle, width = float(angle % 180), float(width)
    return Passes(
        Georeference(angle=angle - 90), width, _offset(_turned(places, angle)[:, 0], width)
    )

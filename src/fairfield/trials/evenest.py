"""The most uniform part of a field, in which to lay a trial's tiles."""

import math
from itertools import product

import numpy as np

from fairfield.shared.arrays import Floats, Integers
from fairfield.shared.domains.room import Room
from fairfield.shared.geometry import Rectangle
from fairfield.trials.spaces import GridShape

_SHIFTS, _ANCHORS = 5, 60
# On more cells than this, the tiles are not shifted.
_LARGE = 50_000


def most_uniform_tiles(
    room: Room, values: Floats, sides: GridShape, count: int, step: Rectangle
) -> Integers:
    """Return the corners of ``count`` adjacent tiles with the least variance within them.

    A unit with no value counts as a very variable one.
    """
    centred = np.nan_to_num(values - np.nanmean(values))
    layers = [
        np.pad(each.cumsum(0).cumsum(1), [(1, 0), (1, 0)])
        for each in (np.isfinite(values), centred, centred**2)
    ]
    poor, best = 2 * np.nanvar(values), (math.inf, np.empty((0, 2), int))
    for corners in _packings(room, sides, count):
        (x, y), (across, up) = corners.T, sides
        known, total, squares = (
            s[y + up, x + across] - s[y, x + across] - s[y + up, x] + s[y, x] for s in layers
        )
        roughness = squares - total**2 / known.clip(1) + poor * (across * up - known)
        for anchor in corners[:: math.ceil(len(corners) / _ANCHORS)]:
            away = np.abs(corners - anchor) * [step.width, step.height] / step.diagonal
            near = np.sort(
                np.lexsort((away.sum(axis=1).round(6), away.max(axis=1).round(6)))[:count]
            )
            if (score := roughness[near].sum()) < best[0] * (1 - 1e-9):
                best = score, corners[near]
    return best[1]


def _packings(room: Room, sides: GridShape, count: int) -> list[Integers]:
    """List all the tiles that fit, for each of several offsets of the first tile."""
    inside = np.ones(room.steps[::-1], bool) if room.inside is None else room.inside
    slack = [
        min(side - 1, steps - side) * (inside.size <= _LARGE)
        for side, steps in zip(sides, room.steps, strict=True)
    ]
    found = []
    for x, y in product(
        *(np.unique(np.linspace(0, each, _SHIFTS).round()).astype(int) for each in slack)
    ):
        rest = (
            room
            if x == y == 0
            else type(room)(
                inside[y:, x:].shape[::-1], None if room.inside is None else inside[y:, x:]
            )
        )
        found.append(rest.places(*sides, inside.size) + np.array([x, y]))
    return [corners for corners in found if len(corners) >= count]

"""The connected pieces of land that have one treatment each."""

import math

import numpy as np
from scipy import ndimage
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from fairfield.shared.arrays import Integers
from fairfield.shared.errors import InputError
from fairfield.yield_maps.season import YieldMapSeason

_CELLS_A_SWATH, _FEWEST_A_SWATH, _MOST_CELLS = 6, 4, 10_000_000
# In swaths: the land around a record that it stands for, and the widest gap within one piece.
_AROUND, _WIDEST_GAP = 1.5, 16
_RAYS = 100_000


def connected_zones(season: YieldMapSeason, kinds: Integers) -> Integers:
    """Number the pieces of each kind, by record. A record of no kind, or on a border, gets −1.

    Pieces that touch only at a corner are two. Pieces with only a gap between them, such as a
    waterway, are one: they were given their treatment together.
    """
    places, ways, width, order = (
        season.places,
        season.directions,
        season.width,
        season.along_the_passes,
    )
    known, zones = order[kinds[order] >= 0], np.full(len(kinds), -1)
    points = places[known] - places[known].min(axis=0)
    cell = max(width / _CELLS_A_SWATH, math.sqrt(points.max(axis=0).prod() / _MOST_CELLS))
    if cell > width / _FEWEST_A_SWATH:
        raise InputError(
            "the trial's records lie too far apart. Take one field, with `boundary` or `where`."
        )
    cells = tuple((points / cell).astype(int).T + 2)
    grid = np.full([each.max() + 3 for each in cells], -1, np.int32)
    grid[cells] = kinds[known]
    grid = _filled(grid, round(_AROUND * width / cell))
    even = ndimage.minimum_filter(grid, 3) == ndimage.maximum_filter(grid, 3)
    pieces, count = ndimage.label(even & (grid >= 0), np.ones((3, 3)))
    some = slice(None, None, 1 + len(known) // _RAYS)
    starts = points[some] @ [1, 1j] / cell + (2 + 2j)
    links = _across_gaps(grid, pieces, starts, ways[known[some]] * width / cell)
    on_one_pass = _along_a_pass(points @ [1, 1j] / width, ways[known], kinds[known], pieces[cells])
    links = np.hstack([links, on_one_pass])
    joined = connected_components(coo_array((np.ones(links.shape[1]), links), (count + 1,) * 2))[1]
    zones[known] = np.where(pieces[cells] > 0, joined[pieces[cells]], -1)
    return zones


def _filled(grid: np.ndarray, radius: int) -> np.ndarray:
    nearest = ndimage.distance_transform_edt(grid < 0, return_distances=False, return_indices=True)
    return np.where(ndimage.maximum_filter(grid >= 0, 2 * radius + 1), grid[tuple(nearest)], -1)


def _along_a_pass(
    points: np.ndarray, ways: np.ndarray, kinds: Integers, pieces: Integers
) -> Integers:
    """Link the like pieces that follow one another on a pass. ``points`` are in swaths."""
    points, ways, kinds, pieces = (each[pieces > 0] for each in (points, ways, kinds, pieces))
    steps = np.diff(points) * ways[:-1].conj()
    linked = (np.diff(kinds) == 0) & (np.abs(steps.imag) < 0.5) & (np.abs(steps) < _WIDEST_GAP)
    return np.array([pieces[:-1][linked], pieces[1:][linked]])


def _across_gaps(
    grid: np.ndarray, pieces: np.ndarray, starts: np.ndarray, swaths: np.ndarray
) -> Integers:
    """Look ahead, behind and to each side of some records, for a like piece beyond a gap."""

    def at(layer: np.ndarray, points: np.ndarray) -> Integers:
        indices = [points.real.astype(int), points.imag.astype(int)]
        return ndimage.map_coordinates(layer, indices, order=0, cval=-1)

    steps = np.concatenate([turn * swaths for turn in (1, -1, 1j, -1j)])
    starts = np.tile(starts, 4)
    kind, own = at(grid, starts), at(pieces, starts)
    links, in_a_gap, going = [np.empty((2, 0), int)], np.zeros(len(own), bool), own > 0
    for distance in np.arange(0.25, _WIDEST_GAP, 0.25):
        starts, steps, kind, own, in_a_gap = (
            a[going] for a in (starts, steps, kind, own, in_a_gap)
        )
        there = starts + distance * steps
        found, piece = at(grid, there), at(pieces, there)
        # The first land beyond a gap is the fill around a record, and the record's own decides.
        beyond = at(pieces, there + _AROUND * steps)
        arrived = in_a_gap & (found >= 0)
        linked = arrived & (at(grid, there + _AROUND * steps) == kind) & (beyond > 0)
        links.append(np.array([own[linked], beyond[linked]]))
        in_a_gap |= found < 0
        leaving = (piece == own) | (found == kind)
        going = ~arrived & (in_a_gap | (leaving & (distance < 2 * _AROUND)))
    return np.hstack(links)

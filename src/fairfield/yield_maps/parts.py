"""The parts of a field that are each driven their own way."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from fairfield.shared.arrays import Floats, Integers, Mask
from fairfield.shared.georeference import Georeference
from fairfield.yield_maps.cleaning import well_inside
from fairfield.yield_maps.passes import (
    CLOSELY,
    Passes,
    curves_along,
    following,
    straight_passes,
    with_offset,
)
from fairfield.yield_maps.season import YieldMapSeason

_ANCHORS, _MOST_PARTS = 5000, 8
# A part has this share of the field, and room for a block: this many squares of one swath.
_LEAST_SHARE, _LEAST_SQUARES = 0.03, 40
# A curve must gain this much on a straight line.
_WORTH_A_CURVE = 1.2
# Land follows a line if this share of the records do, in a square of this many swaths.
_MOST_AROUND, _AROUND = 0.6, 4


class Parts(NamedTuple):
    """The ``passes`` of each part, and the part that each of some ``anchors`` lies in."""

    passes: list[Passes]
    anchors: Floats | None = None
    part: Integers | None = None

    def at(self, places: Floats) -> Integers:
        if self.anchors is None or self.part is None:
            return np.zeros(len(places), int)
        return self.part[KDTree(self.anchors).query(places, workers=2)[1]]


def driven_parts(season: YieldMapSeason) -> Parts:
    """Find the line that most passes follow, then that of most of the rest, and so on."""
    every, ways, width = season.places, season.directions, season.width
    inner = np.flatnonzero(well_inside(season.shape, 2 * width, *every.T))
    inner = inner if len(inner) > len(every) / 10 else np.arange(len(every))
    some = np.random.default_rng(0).choice(inner, min(_ANCHORS, len(inner)), replace=False)
    anchors, headings = every[some], ways[some]
    assert season.track
    a_square = len(some) / len(inner) * width / season.track.step
    near = KDTree(anchors).query(anchors, min(max(round(_AROUND**2 * a_square), 12), len(some)))[1]
    found, part, curves = list[Passes](), np.full(len(some), -1), None

    def followers(frame: Georeference) -> Mask:
        x, y = frame.from_data(*anchors.T)
        beside = frame.bend.reaches(y, _AROUND * width) if frame.bend else True
        return following(frame, x, y, headings, CLOSELY) & beside

    def core(along: Mask) -> Mask:
        """Mark the free anchors around which most follow a line. A block could lie there."""
        free = along & (part < 0)
        return free & (free[near].mean(axis=1) >= _MOST_AROUND)

    least = max(_LEAST_SHARE * len(some), _LEAST_SQUARES * a_square)
    while len(found) < _MOST_PARTS and (not found or (part < 0).sum() >= least):
        if found:
            best = straight_passes(
                anchors[part < 0], headings[part < 0], None, found[0].width, True
            )
        else:
            best = straight_passes(every, ways, None, width, season.exact)
        along = followers(best.frame)
        if _WORTH_A_CURVE * core(along).sum() < (part < 0).sum():
            curves = curves or [(own, followers(own)) for own in curves_along(season.track, width)]
            frame, beside = max(curves, key=lambda each: core(each[1]).sum(), default=(None, along))
            if frame and core(beside).sum() > _WORTH_A_CURVE * core(along).sum():
                best, along = Passes(frame, best.width, 0.0), beside
        taken = _around(core(along), near, least / 2) & along & (part < 0)
        if found and taken.sum() < least:
            break
        part[taken] = len(found)
        found.append(with_offset(best, anchors[taken]) if taken.any() else best)
    if len(found) == 1 or not (part == 0).any():
        return Parts(found[:1])
    return Parts(found, anchors[part >= 0], part[part >= 0])


def _around(core: Mask, near: Integers, least: float) -> Mask:
    """Mark the anchors in and around those connected patches of a core that have ``least``."""
    own, other = np.nonzero(core[:, None] & core[near])
    links = coo_array((np.ones(len(own)), (own, near[own, other])), (len(core),) * 2)
    patch = connected_components(links, directed=False)[1]
    marked = np.zeros(len(core), bool)
    marked[near[core & (np.bincount(patch)[patch] >= least)]] = True
    return marked

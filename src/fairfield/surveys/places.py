"""The locations of the samples: simple random, stratified random, or on a systematic grid."""

import math
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from fairfield.shared.arrays import Floats, Integers
from fairfield.shared.georeference import Georeference
from fairfield.surveys.area import Area
from fairfield.surveys.precision import population_size
from fairfield.surveys.request import Plot, Scheme

_CELLS_A_STRATUM = 40
_MAX_TILES = 400_000
_SWEEPS = 6
_GRID_TRIES = 60
PLACE_TYPES = {"sample_id": "str", "x": "float64", "y": "float64", "role": "str"}
PLACE_TYPES |= {"composite": "int64", "offset_x": "float64", "offset_y": "float64"}
PLACE_TYPES |= {"stratum": "str"}


class Sampler:
    """A source of random samples by one scheme. Quadrats tile the area, and never overlap."""

    def __init__(self, area: Area, scheme: str, plot: Plot, count: int) -> None:
        self.area, self.scheme, self.count = area, scheme, count
        self.step = area.cell(max(_CELLS_A_STRATUM * count, 2500))
        self.tiled = population_size(area, plot) <= _MAX_TILES
        if self.tiled:
            # What is left over along a side is shared out, so that no strip is never sampled.
            across, up = area.bounds.count_of(plot.bounds)
            pitch = area.bounds.times(1 / max(across, 1), 1 / max(up, 1))
            self.tiled = len(area.centres(pitch)) >= count
            self.step = pitch if self.tiled else self.step
        self.cells = area.centres(self.step)

    def draw(self, draws: np.random.Generator) -> Floats:
        if self.scheme == Scheme.GRID:
            return self._grid(draws)
        if self.scheme == Scheme.STRATIFIED:
            picks = _one_in_each(len(self.cells), self.count, draws)
            centres = self.cells[self._by_stratum[picks]]
            return centres if self.tiled else self._within_cells(centres, draws)
        if self.tiled:
            return self.cells[draws.choice(len(self.cells), self.count, replace=False)]
        return self.area.at_random(self.count, draws)

    def within(self, part: Area, count: int, draws: np.random.Generator) -> Floats:
        """Draw a simple random sample from a part of the area.

        A quadrat belongs to the part that holds its centre.
        """
        if self.tiled and len(cells := self.cells[part.holds(self.cells)]) >= count:
            return draws.choice(cells, count, replace=False)
        return part.at_random(count, draws)

    def besides(
        self, taken: Floats, count: int, draws: np.random.Generator, part: Area | None = None
    ) -> Floats:
        """Draw further places at random. Of quadrats, there may be fewer left than ``count``."""
        if not self.tiled:
            return (part or self.area).at_random(count, draws)
        free = np.delete(self.cells, self._tree.query(taken)[1], axis=0)
        free = free[part.holds(free)] if part else free
        return free[draws.choice(len(free), min(count, len(free)), replace=False)]

    def strata_of(self, places: Floats) -> Integers:
        """Return each point's stratum, numbered in the order of a stratified draw."""
        rank = np.argsort(self._by_stratum)[self._tree.query(places)[1]]
        return (2 * rank + 1) * self.count // (2 * len(self.cells))

    @cached_property
    def _by_stratum(self) -> Integers:
        return np.concatenate(compact_strata(self.cells, self.count, self.area))

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.cells)

    def _within_cells(self, centres: Floats, draws: np.random.Generator) -> Floats:
        moved = centres + (draws.random(centres.shape) - 0.5) * [self.step.width, self.step.height]
        return np.where(self.area.holds(moved)[:, None], moved, centres)

    def _grid(self, draws: np.random.Generator) -> Floats:
        """Draw a rotated grid from a random start, until the area holds just enough nodes.

        Not every number can be had with one spacing, so that varies more with each try.
        """
        slanted, best = self.area.on_grid_axes, self.cells
        cell = slanted.cell(self.count)
        for attempt in range(_GRID_TRIES):
            sides = np.exp(draws.normal(0, attempt / _GRID_TRIES / 2 / math.sqrt(self.count), 2))
            nodes = slanted.centres(cell.times(*sides), draws.random(2))
            nodes = self.area.from_grid_axes(nodes)
            if self.tiled and self.count <= len(nodes):
                nodes = self.cells[np.unique(self._tree.query(nodes)[1])]
            best = nodes if self.count <= len(nodes) < len(best) else best
            if len(best) == self.count:
                break
        return best[draws.choice(len(best), self.count, replace=False)]


def _one_in_each(cells: int, count: int, draws: np.random.Generator) -> list[int]:
    """Draw one cell from each of ``count`` equal runs, with equal probabilities (Deville).

    Where the cells do not divide evenly, two runs share one, and the second may take it only if
    the first has not. Lengths are in parts, ``count`` of them to a cell and ``cells`` to a run.
    """
    picks = [-1]
    for run, (first_draw, second_draw) in enumerate(draws.random((count, 2)).tolist()):
        first, before = divmod(run * cells, count)
        own = count - before
        if picks[-1] != first and first_draw * (cells - before) < own:
            picks.append(first)
        else:
            picks.append(first + 1 + int(second_draw * (cells - own)) // count)
    return picks[1:]


def compact_strata(cells: Floats, count: int, area: Area) -> list[Integers]:
    """Divide ``cells`` into compact strata of equal area: in bands, then by local exchanges."""
    strata = _banded(cells, count, max(round(area.bounds.height / area.cell(count).height), 1))
    for _ in range(_SWEEPS if count > 2 else 0):
        centres = np.array([cells[own].mean(axis=0) for own in strata])
        # An odd factor, so that no distance on a lattice lies on the limit.
        neighbourhood = 1.7321 * math.sqrt(area.size / count)
        for one, other in sorted(KDTree(centres).query_pairs(neighbourhood)):
            both = np.concatenate([strata[one], strata[other]])
            order = _along(cells[both], centres[other] - centres[one])
            strata[one], strata[other] = np.split(both[order], [len(strata[one])])
    return strata


def _banded(cells: Floats, count: int, bands: int) -> list[Integers]:
    """Cut strata from bands, each adjusted to hold whole strata. ``cells`` are sorted by y."""
    ends = np.arange(count + 1) * len(cells) // count
    heights = (cells[:, 1] - cells[0, 1]) / (np.ptp(cells[:, 1]) or 1.0)
    below = np.searchsorted(heights.round(9), np.arange(1, bands) / bands)
    firsts = np.unique([0, *np.rint(below * count / len(cells)).astype(int), count])
    strata = []
    for first, last in pairwise(firsts):
        own = np.arange(ends[first], ends[last])
        own = own[_along(cells[own], np.array([1.0, 0.0]))]
        strata += np.split(own, ends[first + 1 : last] - ends[first])
    return strata


def _along(places: Floats, direction: Floats) -> Integers:
    """Sort points along a direction, in an order that does not depend on rounding."""
    distance = (places - places[0]) @ direction
    return np.argsort((distance / (np.ptp(distance) or 1.0)).round(7), kind="stable")


def close_pairs(
    area: Area, nodes: Floats, count: int, distance: float, draws: np.random.Generator
) -> Floats:
    """Draw a second point beside each of some nodes, in a random direction."""
    turns = np.exp(2j * np.pi * draws.random((len(nodes), 8)))
    beside = nodes[:, None] + distance * np.stack([turns.real, turns.imag], axis=2)
    inside = area.holds(beside.reshape(-1, 2)).reshape(turns.shape)
    chosen = draws.permutation(np.flatnonzero(inside.any(axis=1)))[:count]
    return beside[chosen, inside[chosen].argmax(axis=1)]


def unknown_places(count: int) -> Floats:
    """Return the places of samples in land whose outline is not known."""
    return np.full((count, 2), np.nan)


def place_table(
    area: Area,
    where: Georeference,
    samples: Floats,
    cores: int = 1,
    extra: Floats | None = None,
    strata: np.ndarray | None = None,
) -> pd.DataFrame:
    """List the samples in walking order. Neighbours go into different composites."""
    places = samples if extra is None else np.vstack([samples, extra])
    order = _walk(area, places - area.corner, len(samples))
    roles = np.where(order < len(samples), "sample", "close_pair")
    names = "" if strata is None else strata[order]
    return listed_places(area, where, places[order], roles, cores, names)


def second_round_table(
    area: Area, where: Georeference, places: Floats, so_far: int
) -> pd.DataFrame:
    """List further samples in walking order. Their ids go on from those so far."""
    ids = pd.Series([f"S{so_far + k + 1}" for k in range(len(places))], dtype="str")
    return place_table(area, where, places).assign(sample_id=ids)


def cluster_table(
    area: Area, where: Georeference, places: Floats, cluster: Integers
) -> pd.DataFrame:
    """List a pilot's samples in walking order, with each cluster's samples together."""
    offsets = places - area.corner
    first = offsets[np.unique(cluster, return_index=True)[1]]
    number = np.argsort(_walk(area, first, len(first)))[cluster]
    order = np.argsort(number, kind="stable")
    table = listed_places(area, where, places[order], np.full(len(places), "pilot"), 1)
    return table.assign(cluster=number[order] + 1)


def _walk(area: Area, offsets: Floats, count: int) -> Integers:
    lane = np.floor(offsets[:, 1] / area.cell(max(count, 1)).height + 1e-6)
    return np.lexsort((np.where(lane % 2, -1, 1) * offsets[:, 0], lane))


def listed_places(
    area: Area,
    where: Georeference,
    places: Floats,
    roles: np.ndarray,
    cores: int,
    strata: np.ndarray | str = "",
) -> pd.DataFrame:
    numbers = np.arange(len(places))
    columns = (
        [f"S{k + 1:0{len(str(len(places)))}d}" for k in numbers],
        *(*where.to_data(*places.T), roles),
        numbers % max(len(places) // cores, 1) + 1,
        *(places - area.corner).T,
        np.broadcast_to(strata, len(places)),
    )
    return pd.DataFrame(dict(zip(PLACE_TYPES, columns, strict=True))).astype(PLACE_TYPES)

"""The randomization that the designs share: fillers, checks, a random start, and the search."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from fairfield.shared.arrays import Floats, Integers
from fairfield.trials.allocation import SwapRules, interchange_search, separate_equal_neighbours
from fairfield.trials.brief import Brief
from fairfield.trials.design import FILLER
from fairfield.trials.precision import Strata, Tile, pairs_within
from fairfield.trials.spaces import GridShape, Route, Spaces, paths

# More plots than this are searched a few replications at a time.
_PLOTS_AT_ONCE = 1200
# Blocks with this much more variance than plots count as fixed, yet keep every contrast estimable.
_AS_IF_FIXED = 100.0


def randomize(
    spaces: Spaces,
    repeats: Integers,
    brief: Brief,
    block: Integers | None,
    draws: np.random.Generator,
) -> Integers:
    """Randomize the entries in each tile, with the checks spread evenly over it.

    ``repeats`` are each treatment's plots in a tile. Fillers go one to a block, from the last.
    """
    treatment, is_check = np.full(len(spaces), FILLER), brief.is_check
    checks, entries = (np.flatnonzero(own) for own in (is_check, ~is_check))
    planted = [
        _without_fillers(spaces, own, len(own) - repeats.sum(), block) for own in spaces.tiles
    ]
    parts = [part for own in planted for part in _parts(spaces, own, repeats[checks].sum(), block)]
    for own, places in zip(
        planted, np.split(spaces.spread(parts, draws), len(planted)), strict=True
    ):
        order = draws.permutation(checks)
        treatment[places] = [c for turn in range(repeats.max()) for c in order if turn < repeats[c]]
        drawn = draws.permutation(np.repeat(entries, repeats[entries]))
        treatment[np.setdiff1d(own, places)] = drawn
    return treatment


def _without_fillers(
    spaces: Spaces, own: Integers, fillers: int, block: Integers | None
) -> Integers:
    own = spaces.along((0, 1), own)
    if block is None:
        return own[: len(own) - fillers]
    from_its_end = np.array(
        [np.count_nonzero(block[own[k:]] == block[each]) for k, each in enumerate(own)]
    )
    sizes = np.bincount(block[own])[block[own]]
    # Take from the largest blocks first.
    return np.delete(own, np.lexsort((-block[own], from_its_end - sizes))[:fillers])


def _parts(spaces: Spaces, own: Integers, count: int, block: Integers | None) -> list[Integers]:
    """Divide a tile into ``count`` compact parts, one for each check. Blocks are shared evenly."""
    if not count:
        return []
    if block is not None:
        names = np.unique(block[own])
        more = names[np.arange(count) * len(names) // count]
        dealt = np.array_split(names, count) if count <= len(names) else list(more)
        return [own[np.isin(block[own], part)] for part in dealt]
    band = max(round(math.sqrt(len(own) / count)), 1)
    return np.array_split(spaces.along((0, band), own), count)


def optimized(
    spaces: Spaces,
    treatment: Integers,
    brief: Brief,
    covariance: Callable[[Integers], Floats],
    draws: np.random.Generator,
    check_pools: Integers | None = None,
) -> Integers:
    """Improve an allocation by the interchange search.

    ``covariance`` gives the covariance among some of the spaces. Checks swap only with checks.
    """
    treatment, tiles = treatment.copy(), spaces.tile.max() + 1
    together = max(_PLOTS_AT_ONCE * tiles // len(spaces), 2)
    for part in np.array_split(np.arange(tiles), max(min(-(-tiles // together), tiles // 2), 1)):
        own = np.flatnonzero(np.isin(spaces.tile, part) & (treatment != FILLER))
        rules = _rules(spaces, own, treatment, brief, check_pools)
        treatment[own] = interchange_search(treatment[own], covariance(own), rules, draws)
    return apart(spaces, treatment, brief, draws, check_pools)


def apart(
    spaces: Spaces,
    treatment: Integers,
    brief: Brief,
    draws: np.random.Generator,
    check_pools: Integers | None = None,
) -> Integers:
    treatment, own = treatment.copy(), np.flatnonzero(treatment != FILLER)
    treatment[own] = separate_equal_neighbours(
        treatment[own], _rules(spaces, own, treatment, brief, check_pools), draws
    )
    return treatment


def _rules(
    spaces: Spaces, own: Integers, treatment: Integers, brief: Brief, check_pools: Integers | None
) -> SwapRules:
    of_checks = (spaces.tile if check_pools is None else check_pools)[own]
    pool = np.where(brief.is_check[treatment[own]], 2 * of_checks + 1, 2 * spaces.tile[own])
    return SwapRules(pool, spaces.taken(own).neighbours())


def fixed_block_covariance(spaces: Spaces, *groups: Integers) -> Callable[[Integers], Floats]:
    """Return the covariance that corresponds to an analysis with these groups as fixed blocks."""

    def covariance(own: Integers) -> Floats:
        same_tile = spaces.tile[own, None] == spaces.tile[own]
        shared = sum(same_tile & (group[own, None] == group[own]) for group in groups)
        return np.eye(len(own)) + _AS_IF_FIXED * shared

    return covariance


def best_blocks(tile: Tile, blocks: int) -> tuple[Route, Strata]:
    """Find the path whose runs, as blocks, have the least variance within them."""
    options = _block_options(tile.shape, blocks)
    path = min(
        options,
        key=lambda each: round(
            float((options[each] * tile.gamma).sum() / (tile.gamma.max() or 1)), 9
        ),
    )
    return path, tile.in_blocks(options[path], blocks)


@lru_cache(maxsize=256)
def _block_options(shape: GridShape, blocks: int) -> dict[Route, Floats]:
    spaces = Spaces.of_one(shape)
    ways = paths(shape, -(-len(spaces) // blocks))
    return {path: pairs_within(shape, spaces.runs(path, blocks)) for path in ways}

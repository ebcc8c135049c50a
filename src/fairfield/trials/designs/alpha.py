"""The alpha design (alpha lattice): each replication is divided into incomplete blocks."""

import math
from dataclasses import replace

import numpy as np

from fairfield.shared.arrays import Integers
from fairfield.trials.arranging import best_blocks, fixed_block_covariance, optimized, randomize
from fairfield.trials.brief import Brief
from fairfield.trials.design import FILLER, Allocation, Design, TrialGround
from fairfield.trials.frames import filling, tile_shapes
from fairfield.trials.precision import Strata, Tile
from fairfield.trials.spaces import GridShape, Spaces, rectangles

_MIN_TREATMENTS = 9


class Alpha(Design):
    name, label, rank, optimized = "alpha", "an alpha design", 1, True

    def objection(self, brief: Brief) -> str:
        if brief.treatments < 3:
            return "two treatments cannot be split into blocks. Choose `design.layout: rcbd`."
        if (brief.block_size or 0) >= brief.treatments:
            return (
                f"blocks of {brief.block_size} would hold all {brief.treatments} treatments. Give "
                f"a `design.block_size` such as {usual_block(brief.treatments)}, or `layout: rcbd`."
            )
        if problem := super().objection(brief):
            return problem
        size = brief.block_size
        if not size or is_block_size(size, brief.treatments) or self._fillers_complete_it(brief):
            return ""
        return (
            f"{brief.treatments} treatments do not divide into blocks of {size}, even with some "
            f"of {size - 1}. Give a `design.block_size` of "
            f"{nearest_block_sizes(size, brief.treatments)}."
        )

    def _fillers_complete_it(self, brief: Brief) -> bool:
        """Return whether a fixed shape makes up every block to ``block_size`` with fillers."""
        if not (brief.block or any(brief.frame)):
            return False
        shapes = tile_shapes(self, replace(brief, replications=filling(self, brief)), False)
        return all(math.prod(each) == _block_count(each, brief) * _size(brief) for each in shapes)

    def suits(self, brief: Brief, strips: bool) -> bool:
        wanted = brief.block_size or (brief.treatments >= _MIN_TREATMENTS and not strips)
        return bool(wanted) and super().suits(brief, strips)

    def shapes(self, brief: Brief, strips: bool) -> list[GridShape]:
        """Allow no fillers where the treatments make whole blocks, unless the field is a limit."""
        even = brief.treatments % _size(brief) == 0 and not (strips or brief.on_field)
        return rectangles(brief.treatments) if even else super().shapes(brief, strips)

    def strata(self, tile: Tile, brief: Brief) -> Strata:
        return best_blocks(tile, _block_count(tile.shape, brief))[1]

    def arranged(self, ground: TrialGround, brief: Brief, draws: np.random.Generator) -> Allocation:
        spaces, count = ground.spaces, _block_count(ground.shape, brief)
        block = spaces.runs(best_blocks(ground.tile(), count)[0], count)
        treatment = randomize(spaces, self.in_a_tile(brief), brief, block, draws)
        square = count == brief.block_size or len(spaces.tiles[0]) == brief.treatments
        if count**2 == brief.treatments and square and not brief.checks:
            _as_a_lattice(treatment, spaces, block, draws)
        return Allocation(
            optimized(spaces, treatment, brief, fixed_block_covariance(spaces, block), draws), block
        )

    def instructions(self, treatments: int, shape: GridShape | None, strips: bool) -> str:
        return (
            f"Lay out the {treatments} treatments in an alpha design. Each replication is divided "
            "into small blocks: sow, treat and harvest each block at one time."
        )


def usual_block(treatments: int) -> int:
    """Return the default block size: near the square root, and a divisor if one is near.

    >>> usual_block(200), usual_block(211), usual_block(24)
    (10, 15, 4)
    """
    root = math.sqrt(treatments)
    divisors = [k for k, _ in rectangles(treatments) if max(0.6 * root, 1) < k < 1.5 * root]
    return min(divisors, key=lambda k: abs(k - root), default=max(round(root), 2))


def is_block_size(size: int, entries: int) -> bool:
    """Return whether the entries divide into blocks of this size, or of it and one less.

    >>> is_block_size(5, 25), is_block_size(5, 23), is_block_size(10, 21)
    (True, True, False)
    """
    return math.ceil(entries / math.ceil(entries / size)) == size


def nearest_block_sizes(size: int, entries: int, check_plots: int = 0) -> str:
    """Name the possible sizes on each side of one, for blocks that also hold ``check_plots``.

    >>> nearest_block_sizes(10, 21)
    '7 or 11'
    """
    possible = [k + check_plots for k in range(1, entries) if is_block_size(k, entries)]
    below, above = [k for k in possible if k < size], [k for k in possible if k > size]
    return " or ".join(map(str, below[-1:] + above[:1]))


def _size(brief: Brief) -> int:
    return brief.block_size or usual_block(brief.treatments)


def _block_count(shape: GridShape, brief: Brief) -> int:
    """Return the blocks in a replication. Fillers add to them only if a given size is then kept."""
    size, entries = _size(brief), brief.treatments
    with_fillers = math.ceil(math.prod(shape) / size)
    kept = entries % size > 0 and math.ceil(entries / with_fillers) == size
    return with_fillers if kept or not brief.block_size else math.ceil(entries / size)


def _as_a_lattice(
    treatment: Integers, spaces: Spaces, block: Integers, draws: np.random.Generator
) -> None:
    """Start from a square lattice, in as many replications as the Latin squares give one."""
    side = int(block.max()) + 1
    row, col = np.divmod(draws.permutation(side**2), side)
    classes = [row, col, *(square[row, col] for square in _orthogonal_squares(side))]
    for tile, line in zip(spaces.tiles, classes, strict=False):
        own = tile[treatment[tile] != FILLER]
        shuffled = draws.permutation(side**2)
        in_order = shuffled[np.argsort(draws.permutation(side)[line][shuffled], kind="stable")]
        treatment[own[np.argsort(block[own], kind="stable")]] = in_order


def _orthogonal_squares(side: int) -> list[Integers]:
    """Return orthogonal Latin squares: the full set for a prime power, and else cyclic ones."""
    prime = next(k for k in range(2, side + 1) if side % k == 0)
    places, every = round(math.log(side, prime)), np.arange(side)
    if prime**places != side:
        return [(every + slope * every[:, None]) % side for slope in range(1, prime)]
    shape = (prime,) * places
    digits = np.indices(shape).reshape(places, -1)
    sums = np.ravel_multi_index(tuple(digits[:, :, None] + digits[:, None]), shape, "wrap")
    # Try each polynomial's companion matrix, until the powers of one reach every element.
    for polynomial in digits.T:
        companion = np.column_stack([np.eye(places, places - 1, -1, int), polynomial])
        times, powers = np.ravel_multi_index(tuple(companion @ digits), shape, "wrap"), [every]
        for _ in range(side - 2):
            powers.append(times[powers[-1]])
        if len({power[1] for power in powers} - {0}) == side - 1:
            break
    return [sums[power] for power in powers]


DESIGN = Alpha()

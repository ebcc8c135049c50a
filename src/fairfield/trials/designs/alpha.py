"""The alpha design: each replication is parted into small blocks, which few pairs share twice."""

import math

import numpy as np

from fairfield.shared.arrays import Integers
from fairfield.trials.arranging import at_random, best_blocks, of_groups, optimized
from fairfield.trials.brief import Brief
from fairfield.trials.design import Design, Ground, Layout
from fairfield.trials.precision import Strata, Tile
from fairfield.trials.spaces import Shape, Spaces, rectangles

_FEWEST_WORTH_IT = 9


class Alpha(Design):
    name, label, rank, optimized = "alpha", "an alpha design", 1, True

    def objection(self, brief: Brief) -> str:
        if brief.treatments < 3:
            return "two treatments cannot be parted into blocks. Choose `design.layout: rcbd`."
        if (brief.block_size or 0) >= brief.treatments:
            return (
                f"blocks of {brief.block_size} would hold all {brief.treatments} treatments. Give "
                f"a `design.block_size` such as {usual_block(brief.treatments)}, or `layout: rcbd`."
            )
        return super().objection(brief)

    def suits(self, brief: Brief, strips: bool) -> bool:
        wanted = brief.block_size or (brief.treatments >= _FEWEST_WORTH_IT and not strips)
        return bool(wanted) and super().suits(brief, strips)

    def shapes(self, brief: Brief, strips: bool) -> list[Shape]:
        """No fillers where the treatments make whole blocks, unless they help to fill the field."""
        even = brief.treatments % _size(brief) == 0 and not (strips or brief.on_field)
        return rectangles(brief.treatments) if even else super().shapes(brief, strips)

    def strata(self, tile: Tile, brief: Brief) -> Strata:
        return best_blocks(tile, _blocks(tile.shape, brief))[1]

    def arranged(self, ground: Ground, brief: Brief, draws: np.random.Generator) -> Layout:
        spaces, count = ground.spaces, _blocks(ground.shape, brief)
        block = spaces.runs(best_blocks(ground.tile(), count)[0], count)
        treatment = at_random(spaces, self.in_a_tile(brief), brief, block, draws)
        if count**2 == brief.treatments == len(spaces.tiles[0]) and not brief.checks:
            _as_a_lattice(treatment, spaces, block, draws)
        return Layout(optimized(spaces, treatment, brief, of_groups(spaces, block), draws), block)

    def instructions(self, treatments: int, shape: Shape | None, strips: bool) -> str:
        return (
            f"Lay the {treatments} treatments in an alpha design. Each replication is parted into "
            "small blocks: sow, treat and harvest a block in one go."
        )


def usual_block(treatments: int) -> int:
    """Near the square root, and a divisor if one is near.

    >>> usual_block(200), usual_block(211), usual_block(24)
    (10, 15, 4)
    """
    root = math.sqrt(treatments)
    divisors = [k for k, _ in rectangles(treatments) if max(0.6 * root, 1) < k < 1.5 * root]
    return min(divisors, key=lambda k: abs(k - root), default=max(round(root), 2))


def _size(brief: Brief) -> int:
    return brief.block_size or usual_block(brief.treatments)


def _blocks(shape: Shape, brief: Brief) -> int:
    return -(-math.prod(shape) // _size(brief))


def _as_a_lattice(
    treatment: Integers, spaces: Spaces, block: Integers, draws: np.random.Generator
) -> None:
    """Start from a square lattice, in as many replications as the Latin squares give one."""
    side = int(block.max()) + 1
    row, col = np.divmod(draws.permutation(side**2), side)
    classes = [row, col, *(square[row, col] for square in _orthogonal_squares(side))]
    for own, line in zip(spaces.tiles, classes, strict=False):
        shuffled = draws.permutation(side**2)
        in_order = shuffled[np.argsort(draws.permutation(side)[line][shuffled], kind="stable")]
        treatment[own[np.argsort(block[own], kind="stable")]] = in_order


def _orthogonal_squares(side: int) -> list[Integers]:
    """The full set, from the finite field, where the side is a prime's power. Else cyclic ones."""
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

"""The shapes of blocks that Smith's law and the CV curves are fitted to."""

import math
from dataclasses import dataclass
from itertools import product
from typing import Literal, TypeAlias, get_args

from fairfield.geostatistics.variography.power_law import usual_largest_block
from fairfield.plot_size.classical import FEWEST_SIZES

# Units along x and along y.
BlockShape: TypeAlias = tuple[int, int]
Shapes: TypeAlias = Literal["all", "squares", "tiling"]
Weights: TypeAlias = Literal["equal", "federer"]
Divisor: TypeAlias = Literal["n", "n-1"]

# As many sizes as tile a trial of 6 × 6 units. A field whose usual blocks give fewer is small.
_SIZES_OF_A_SMALL_FIELD = 8


@dataclass(frozen=True)
class Regression:
    """How Smith's law is fitted. The fields are the config keys of `heterogeneity`."""

    max_units: BlockShape | None = None
    shapes: Shapes = "all"
    weights: Weights = "equal"
    divisor: Divisor = "n"

    def __post_init__(self) -> None:
        for key, kind in (("shapes", Shapes), ("weights", Weights), ("divisor", Divisor)):
            if (given := getattr(self, key)) not in get_args(kind):
                raise ValueError(f"{key} must be one of {get_args(kind)}, not {given!r}")

    def shapes_for_b(self, sides: BlockShape) -> list[BlockShape]:
        """List the shapes for Smith's indices, in a field with these sides.

        >>> Regression().shapes_for_b((6, 6))
        [(1, 1), (1, 2), (2, 1), (2, 2)]
        >>> Regression(shapes="tiling").shapes_for_b((4, 2))
        [(1, 1), (1, 2), (2, 1), (2, 2), (4, 1)]
        """
        if self.shapes != "tiling":
            return every_shape(self.max_units or usual_largest_block(sides))
        most_x, most_y = self.max_units or sides
        return [(x, y) for x, y in _tiling_shapes(sides) if x <= most_x and y <= most_y]

    def shapes_for_cv_curves(self, sides: BlockShape) -> list[BlockShape]:
        """List the shapes for the plateaus and the maximum curvature.

        They are those of b, but on a small field the tiling shapes, as in the journals.

        >>> [len(Regression().shapes_for_cv_curves(sides)) for sides in [(6, 6), (25, 20)]]
        [15, 48]
        """
        usual = self.shapes_for_b(sides)
        chosen = self.max_units is not None or self.shapes == "tiling"
        if chosen or _count_sizes(usual) >= _SIZES_OF_A_SMALL_FIELD:
            return usual
        tiling = _tiling_shapes(sides)
        if _count_sizes(tiling) < FEWEST_SIZES:
            tiling = _tiling_shapes(sides, trims_odd_sides=True)
        return tiling if _count_sizes(tiling) >= _count_sizes(usual) else usual


def every_shape(largest: BlockShape) -> list[BlockShape]:
    """List every shape from 1 × 1 to the ``largest``."""
    return list(product(range(1, largest[0] + 1), range(1, largest[1] + 1)))


def count_blocks(sides: BlockShape, shape: BlockShape) -> int:
    """Count the whole blocks of a shape in a field with these sides."""
    return (sides[0] // shape[0]) * (sides[1] // shape[1])


def _tiling_shapes(sides: BlockShape, trims_odd_sides: bool = False) -> list[BlockShape]:
    """List the shapes that divide a field into two blocks or more, with no unit left over.

    With ``trims_odd_sides``, the last row or column of an odd number may be left over.
    """
    lengths = []
    for side in sides:
        trimmed = side - side % 2 if trims_odd_sides else side
        lengths.append(sorted(_divisors(side) | _divisors(trimmed)))
    shapes = [(x, y) for x in lengths[0] for y in lengths[1]]
    return [shape for shape in shapes if count_blocks(sides, shape) >= 2]


def _divisors(number: int) -> set[int]:
    small = {each for each in range(1, math.isqrt(number) + 1) if number % each == 0}
    return small | {number // each for each in small}


def _count_sizes(shapes: list[BlockShape]) -> int:
    return len({x * y for x, y in shapes})

"""Supports: the areas that values are means over."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from fairfield.arrays import Floats


class Support(Protocol):
    """A shape that can say how far apart its points lie. Every mean of γ follows from that."""

    @property
    def area(self) -> float: ...

    @property
    def bounds(self) -> "Rectangle": ...

    @property
    def lags(self) -> "Lags": ...


class Lags(NamedTuple):
    """A shape as copies of one ``cell``, and the number of their ordered pairs at each lag."""

    cell: "Rectangle"
    dx: Floats
    dy: Floats
    pairs: Floats


@dataclass(frozen=True)
class Rectangle:
    """A support or domain, ``width`` along x by ``height`` along y. 0 × 0 is a point.

    >>> Rectangle(30, 50).area
    1500
    """

    width: float
    height: float

    def __post_init__(self) -> None:
        if not all(math.isfinite(side) and side >= 0 for side in (self.width, self.height)):
            raise ValueError(
                f"a rectangle needs finite sides of 0 or more, not {self.width} × {self.height}"
            )

    @property
    def area(self) -> float:
        return self.width * self.height

    @property
    def diagonal(self) -> float:
        return math.hypot(self.width, self.height)

    @property
    def bounds(self) -> "Rectangle":
        return self

    @property
    def lags(self) -> Lags:
        return Lags(self, np.zeros(1), np.zeros(1), np.ones(1))

    def holds(self, other: "Rectangle") -> bool:
        """Whether ``other`` fits inside this rectangle, but for rounding."""
        slack = 1 + 1e-9
        return other.width <= self.width * slack and other.height <= self.height * slack

    def times(self, along_x: float, along_y: float) -> "Rectangle":
        return Rectangle(self.width * along_x, self.height * along_y)

    def count_of(self, other: "Rectangle") -> tuple[int, int]:
        """How many of ``other`` fit side by side along x and along y, but for rounding."""
        return int(self.width / other.width + 1e-9), int(self.height / other.height + 1e-9)


POINT = Rectangle(0.0, 0.0)

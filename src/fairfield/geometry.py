"""Rectangles: the shape of every unit, plot and field."""

import math
from dataclasses import dataclass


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

    def holds(self, other: "Rectangle") -> bool:
        """Whether ``other`` fits inside this rectangle, but for rounding."""
        slack = 1 + 1e-9
        return other.width <= self.width * slack and other.height <= self.height * slack


POINT = Rectangle(0.0, 0.0)

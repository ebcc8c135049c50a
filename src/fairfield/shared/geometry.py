"""Supports: the areas that values are means over."""

import math
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple, Protocol

import numpy as np

from fairfield.shared.arrays import Floats


class Support(Protocol):
    """A shape that gives the lags between its points, from which every mean of γ follows."""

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
        """Return whether ``other`` fits inside this rectangle, but for rounding."""
        slack = 1 + 1e-9
        return other.width <= self.width * slack and other.height <= self.height * slack

    def times(self, along_x: float, along_y: float) -> "Rectangle":
        return Rectangle(self.width * along_x, self.height * along_y)

    def count_of(self, other: "Rectangle") -> tuple[int, int]:
        """Count how many of ``other`` fit side by side along x and along y, up to rounding."""
        return int(self.width / other.width + 1e-9), int(self.height / other.height + 1e-9)


POINT = Rectangle(0.0, 0.0)


@dataclass(frozen=True)
class Disc:
    """A circular support.

    >>> round(Disc(5.642).area)
    100
    """

    radius: float

    def __post_init__(self) -> None:
        if not 0 < self.radius < math.inf:
            raise ValueError(f"a disc needs a finite radius above 0, not {self.radius}")

    @property
    def area(self) -> float:
        return math.pi * self.radius**2

    @property
    def bounds(self) -> Rectangle:
        return Rectangle(2 * self.radius, 2 * self.radius)

    @property
    def lags(self) -> Lags:
        dx, dy, shares = _disc_rule()
        return Lags(POINT, self.radius * dx, self.radius * dy, shares)


@cache
def _disc_rule() -> tuple[Floats, Floats, Floats]:
    """Return Gauss nodes for the lags within a disc of radius 1, denser toward 0.

    With the distance written as 2 sin t, its density is smooth in t.
    """
    nodes, weights = np.polynomial.legendre.leggauss(6)
    cuts = np.pi / 2 * np.concatenate([[0], 2.0 ** np.arange(-16, -3), np.arange(2, 17) / 16])
    t = (cuts[:-1, None] + np.outer(np.diff(cuts), (nodes + 1) / 2)).ravel()
    density = np.sin(2 * t) * (np.pi / 2 - t - np.sin(2 * t) / 2)
    shares = density * np.outer(np.diff(cuts), weights).ravel()
    turns = (np.arange(48) + 0.5) * np.pi / 48
    dx, dy = (np.outer(2 * np.sin(t), way(turns)).ravel() for way in (np.cos, np.sin))
    return dx, dy, np.repeat(shares / shares.sum() / len(turns), len(turns))

"""One term of a point variogram."""

import math
from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fairfield.geostatistics.models.formulas import FORMULAS, NUGGET, effective_range, model_name
from fairfield.shared.arrays import Floats


class LeftOut(float):
    """A number that the caller left out."""


ONE, ZERO = LeftOut(1.0), LeftOut(0.0)
_ZONAL = 1e12


@dataclass(frozen=True)
class Structure:
    """One term of a variogram: ``partial_sill`` times a formula in distance over ``length``.

    Args:
        model: The formula. A zonal ``nugget`` is an independent effect of each strip (row or
            column) that is ``length`` wide.
        length: The length a, in the direction ``angle``.
        partial_sill: The variance that this term adds.
        ratio: The length across ``angle`` over that along it.
        angle: Degrees anticlockwise from x.
        along: ``"x"`` or ``"y"`` for a zonal structure, which varies along that axis only.
        shape: The smoothness of ``matern`` or the exponent of ``power``.

    >>> float(Structure("linear", length=2, ratio=0.5).gamma(0, 3))
    3.0
    """

    model: str
    length: float = 1.0
    partial_sill: float = ONE
    _: KW_ONLY
    ratio: float = 1.0
    angle: float = 0.0
    along: str | None = None
    shape: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "model", model_name(self.model))
        for name in ("length", "ratio"):
            require(name, getattr(self, name), getattr(self, name) > 0, "above 0")
        require("partial_sill", self.partial_sill, self.partial_sill >= 0, "of 0 or more")
        require("angle", self.angle, True, "of degrees")
        if self.along not in (None, "x", "y"):
            raise ValueError(f"along must be 'x', 'y' or None, not {self.along!r}")
        extra = None if self.model == NUGGET else FORMULAS[self.model].shape
        if extra is None and self.shape is not None:
            raise ValueError(f"the {self.model} model takes no shape parameter")
        if extra is not None:
            shape = extra.default if self.shape is None else self.shape
            within = extra.lowest <= shape <= extra.highest
            require(extra.name, shape, within, f"from {extra.lowest} to {extra.highest}")
            object.__setattr__(self, "shape", shape)

    @property
    def has_sill(self) -> bool:
        return self.model == NUGGET or FORMULAS[self.model].correlation is not None

    @property
    def isotropic(self) -> bool:
        return self.ratio == 1 and self.along is None

    @property
    def unit_sill(self) -> "Structure":
        return Structure(**terms_of(self, partial_sill=1.0))

    @property
    def long_axis_first(self) -> "Structure":
        """The same structure with a ratio of 1 or less. A zonal one becomes very long."""
        if self.along:
            angle, length = 90.0 if self.along == "x" else 0.0, self.length * _ZONAL
            return replace(self, along=None, length=length, ratio=1 / _ZONAL, angle=angle)
        if self.ratio > 1:
            length, ratio = self.length * self.ratio, 1 / self.ratio
            return replace(self, length=length, ratio=ratio, angle=self.angle + 90)
        return self

    @property
    def effective_range(self) -> float:
        """The distance at which 95% of the sill is reached, in the direction of ``length``."""
        if self.model == NUGGET:
            return 0.0
        return self.length * effective_range(self.model, self.shape or 0.0)

    def reduced(self, dx: ArrayLike, dy: ArrayLike) -> tuple[Floats, Floats]:
        """Convert a lag to the coordinates in which this structure is isotropic, with length 1."""
        x, y = np.asarray(dx, float), np.asarray(dy, float)
        if x.shape != y.shape:
            x, y = np.broadcast_arrays(x, y)
        if self.along is not None:
            return (x if self.along == "x" else y) / self.length, np.zeros(x.shape)
        if self.ratio == 1 or self.angle == 0:
            return x / self.length, y / (self.length * self.ratio)
        cos, sin = math.cos(math.radians(self.angle)), math.sin(math.radians(self.angle))
        return (cos * x + sin * y) / self.length, (cos * y - sin * x) / (self.length * self.ratio)

    def distance(self, dx: ArrayLike, dy: ArrayLike) -> Floats:
        """Return the size of a lag in lengths."""
        u, v = self.reduced(dx, dy)
        u *= u
        v *= v
        u += v
        return np.sqrt(u)

    def gamma(self, dx: ArrayLike, dy: ArrayLike = 0.0) -> Floats:
        """Return the semivariance between two points that lie ``dx`` and ``dy`` apart."""
        r = self.distance(dx, dy)
        if self.model == NUGGET:
            return self.partial_sill * (np.minimum(r, 1.0) if self.along else np.sign(r))
        return self.partial_sill * FORMULAS[self.model].gamma(r, self.shape or 0.0)


def terms_of(structure: Structure, **changes: float) -> dict[str, Any]:
    return {term.name: getattr(structure, term.name) for term in fields(Structure)} | changes


def require(name: str, value: float, holds: bool, rule: str) -> None:
    if not (math.isfinite(value) and holds):
        raise ValueError(f"{name} must be a finite number {rule}, not {value}")

"""Point variograms: a nugget and any number of structures."""

import math
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fairfield.geostatistics.models.formulas import FORMULAS, NUGGET, effective_range, model_name
from fairfield.shared.arrays import Floats
from fairfield.shared.errors import warn


class _Default(float):
    """A number that the caller left out."""


_ONE, _ZERO = _Default(1.0), _Default(0.0)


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
    partial_sill: float = _ONE
    _: KW_ONLY
    ratio: float = 1.0
    angle: float = 0.0
    along: str | None = None
    shape: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "model", model_name(self.model))
        for name in ("length", "ratio"):
            _require(name, getattr(self, name), getattr(self, name) > 0, "above 0")
        _require("partial_sill", self.partial_sill, self.partial_sill >= 0, "of 0 or more")
        _require("angle", self.angle, True, "of degrees")
        if self.along not in (None, "x", "y"):
            raise ValueError(f"along must be 'x', 'y' or None, not {self.along!r}")
        extra = None if self.model == NUGGET else FORMULAS[self.model].shape
        if extra is None and self.shape is not None:
            raise ValueError(f"the {self.model} model takes no shape parameter")
        if extra is not None:
            shape = extra.default if self.shape is None else self.shape
            within = extra.lowest <= shape <= extra.highest
            _require(extra.name, shape, within, f"from {extra.lowest} to {extra.highest}")
            object.__setattr__(self, "shape", shape)

    @property
    def has_sill(self) -> bool:
        return self.model == NUGGET or FORMULAS[self.model].correlation is not None

    @property
    def isotropic(self) -> bool:
        return self.ratio == 1 and self.along is None

    @property
    def unit_sill(self) -> "Structure":
        return Structure(**_terms(self, partial_sill=1.0))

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
        return np.sqrt(u * u + v * v)

    def gamma(self, dx: ArrayLike, dy: ArrayLike = 0.0) -> Floats:
        """Return the semivariance between two points that lie ``dx`` and ``dy`` apart."""
        r = self.distance(dx, dy)
        if self.model == NUGGET:
            return self.partial_sill * (np.minimum(r, 1.0) if self.along else np.sign(r))
        return self.partial_sill * FORMULAS[self.model].gamma(r, self.shape or 0.0)


@dataclass(frozen=True)
class Variogram(Structure):
    """A point variogram: a first structure, a nugget, and any ``nested`` structures.

    Args:
        model: As for ``Structure``. ``"nugget"`` is white noise alone, and a partial sill given
            for it adds to the nugget.
        length: As for ``Structure``.
        partial_sill: As for ``Structure``.
        ratio: As for ``Structure``.
        angle: As for ``Structure``.
        along: As for ``Structure``.
        shape: As for ``Structure``.
        nugget: The variance of white noise, averaged over the area ``nugget_area``.
        nugget_area: The area that the nugget was measured on. Over an area W the nugget is
            ``nugget * nugget_area / W``. If it is left out, 1 is taken, with a warning.
        nested: Further structures.

    >>> soil = Variogram("spherical", length=25, partial_sill=23.4, nugget=2)
    >>> soil.gamma([0, 12.5, 25]).round(4).tolist()
    [0.0, 18.0875, 25.4]
    """

    nugget: float = _ZERO
    _: KW_ONLY
    nugget_area: float = _ONE
    nested: tuple[Structure, ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "nested", tuple(self.nested))
        _require("nugget", self.nugget, self.nugget >= 0, "of 0 or more")
        _require("nugget_area", self.nugget_area, self.nugget_area >= 0, "of 0 or more")
        if (self.model, self.along) == _WHITE:
            only_nugget = isinstance(self.partial_sill, _Default) and self.nugget is not _ZERO
            sill = 0.0 if only_nugget else self.partial_sill
            object.__setattr__(self, "nugget", self.nugget + sill)
            object.__setattr__(self, "partial_sill", 0.0)
        for structure in self.nested:
            if isinstance(structure, Variogram) or (structure.model, structure.along) == _WHITE:
                raise ValueError("nested takes Structure objects; give the nugget as nugget=")

    @classmethod
    def of(cls, structures: Iterable[Structure], nugget: float, nugget_area: float) -> "Variogram":
        """Return the sum of a nugget and some structures."""
        first, *rest = list(structures) or [Structure(NUGGET, partial_sill=0.0)]
        return cls(**_terms(first), nugget=nugget, nugget_area=nugget_area, nested=tuple(rest))

    @cached_property
    def structures(self) -> tuple[Structure, ...]:
        if (self.model, self.along) == _WHITE:
            return self.nested
        return (Structure(**_terms(self)), *self.nested)

    @property
    def has_sill(self) -> bool:
        return all(each.has_sill for each in self.structures)

    @property
    def isotropic(self) -> bool:
        return all(each.isotropic for each in self.structures)

    @property
    def structured_sill(self) -> float:
        """C1: the sum of the partial sills."""
        return sum(each.partial_sill for each in self.structures)

    @cached_property
    def effective_range(self) -> float:
        """The distance at which the structures reach 95% of their sill, where that is longest."""
        ranged = [each for each in self.structures if each.model != NUGGET]
        if len(ranged) < 2 or not (self.has_sill and self.structured_sill):
            return max((each.effective_range for each in ranged), default=0.0)
        ends = [each.effective_range * f for each in ranged for f in (each.ratio, 1.0)]
        lags = np.geomspace(min(ends) / 100, max(ends) * 1.01, 2000)
        reaches = []
        for turn in np.radians(list({0.0, 90.0, *(each.angle for each in ranged)})):
            cos, sin = round(math.cos(turn), 15), round(math.sin(turn), 15)
            felt = [each for each in ranged if each.distance(cos, sin) > 0]
            gamma = np.sum([0 * lags, *(s.gamma(lags * cos, lags * sin) for s in felt)], axis=0)
            if sill := sum(each.partial_sill for each in felt):
                reaches.append(float(np.interp(0.95 * sill, gamma, lags)))
        return max(reaches, default=0.0)

    def nugget_share(self, area: ArrayLike) -> Floats:
        """Return w / W, the part of the nugget that a support of this area has; 1 for a point."""
        area = np.asarray(area, float)
        if self.nugget and isinstance(self.nugget_area, _Default) and (area > 0).any():
            warn(
                "the nugget is taken to belong to an area of 1, so this result depends on the unit "
                "of length. Give the area that it was measured on: Variogram(..., nugget_area=...)."
            )
        return np.divide(self.nugget_area, area, out=np.ones(area.shape), where=area > 0)

    @cached_property
    def bare(self) -> "Variogram":
        """This variogram scaled to a sill of 1, without its nugget."""
        sill = self.structured_sill
        return Variogram.of(self.structures, 0.0, 0.0).scaled(1 / sill if sill else 0.0)

    def scaled(self, factor: float) -> "Variogram":
        """Return this variogram with every variance multiplied by ``factor``."""
        parts = (replace(s, partial_sill=s.partial_sill * factor) for s in self.structures)
        return Variogram.of(parts, self.nugget * factor, self.nugget_area)

    def gamma(self, dx: ArrayLike, dy: ArrayLike = 0.0) -> Floats:
        """Return the semivariance between two points that lie ``dx`` and ``dy`` apart."""
        apart = (np.asarray(dx) != 0) | (np.asarray(dy) != 0)
        return sum((s.gamma(dx, dy) for s in self.structures), float(self.nugget) * apart)


_WHITE = (NUGGET, None)


def _terms(structure: Structure, **changes: float) -> dict[str, Any]:
    return {term.name: getattr(structure, term.name) for term in fields(Structure)} | changes


def _require(name: str, value: float, holds: bool, rule: str) -> None:
    if not (math.isfinite(value) and holds):
        raise ValueError(f"{name} must be a finite number {rule}, not {value}")

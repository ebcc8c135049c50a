"""Point variograms: a nugget and any number of structures."""

import math
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fairfield.geostatistics.models.formulas import FORMULAS, NUGGET
from fairfield.geostatistics.models.peers import gstat_call, gstools_model
from fairfield.geostatistics.models.structure import (
    ONE,
    ZERO,
    LeftOut,
    Structure,
    require,
    terms_of,
)
from fairfield.shared.arrays import Floats
from fairfield.shared.errors import warn
from fairfield.shared.words import aligned, number


@dataclass(frozen=True)
class Variogram(Structure):
    """A point variogram: a first structure, a nugget, and any ``nested`` structures.

    ``model``, ``length`` and ``partial_sill`` describe the first structure only. Of the whole
    model, the sill is ``sill`` and the range is ``effective_range``. ``print`` shows them all.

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
    >>> print(Variogram("spherical", 25, 23.4, 2, nested=[Structure("exponential", 90, 6)]))
    structure    variance  length  95% range
    nugget              2
    spherical        23.4      25      20.29
    exponential         6      90      269.6
    whole model      31.4              126.6
    """

    nugget: float = ZERO
    _: KW_ONLY
    nugget_area: float = ONE
    nested: tuple[Structure, ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "nested", tuple(self.nested))
        require("nugget", self.nugget, self.nugget >= 0, "of 0 or more")
        require("nugget_area", self.nugget_area, self.nugget_area >= 0, "of 0 or more")
        if (self.model, self.along) == _WHITE:
            only_nugget = isinstance(self.partial_sill, LeftOut) and self.nugget is not ZERO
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
        return cls(**terms_of(first), nugget=nugget, nugget_area=nugget_area, nested=tuple(rest))

    @cached_property
    def structures(self) -> tuple[Structure, ...]:
        if (self.model, self.along) == _WHITE:
            return self.nested
        return (Structure(**terms_of(self)), *self.nested)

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

    @property
    def sill(self) -> float:
        """C0 + C1: the nugget and all the partial sills. Infinite if a structure has no sill."""
        rises = any(each.partial_sill and not each.has_sill for each in self.structures)
        return math.inf if rises else self.nugget + self.structured_sill

    @cached_property
    def effective_range(self) -> float:
        """The distance at which the structures reach 95% of their sill, where that is longest."""
        ranged = [each for each in self.structures if each.model != NUGGET]
        if len(ranged) < 2 or not (self.has_sill and self.structured_sill):
            return max(map(_longest_range, ranged), default=0.0)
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
        if self.nugget and isinstance(self.nugget_area, LeftOut) and (area > 0).any():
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

    def to_gstat(self) -> str:
        """Return this model as a call of `vgm`, to paste into R.

        gstat takes samples for points, and so takes the nugget as theirs, whatever its area here.
        Raises a ValueError for `michaelis_menten`, which gstat lacks.

        >>> print(Variogram("spherical", 25, 23.4, 2, ratio=0.5, angle=30).to_gstat())
        vgm(23.4, "Sph", 25, anis = c(60, 0.5), nugget = 2)
        """
        return gstat_call(self.nugget, self._used)

    def to_gstools(self) -> Any:
        """Return this model as a two-dimensional `CovModel` of GSTools, which must be installed.

        GSTools takes the nugget as that of points. Raises a ValueError for what it lacks: a model
        with no sill, a zonal nugget, or structures that differ in their ratio or angle.
        """
        return gstools_model(self.nugget, self._used)

    @property
    def _used(self) -> list[Structure]:
        return [each for each in self.structures if each.partial_sill]

    def __str__(self) -> str:
        given = self.nugget and self.nugget_area and not isinstance(self.nugget_area, LeftOut)
        area = f"on an area of {number(self.nugget_area, 4)}" if given else ""
        return aligned(
            [
                ["structure", "variance", "length", "95% range", ""],
                [NUGGET, number(self.nugget, 4), "", "", area],
                *map(_cells, self.structures),
                ["whole model", number(self.sill, 4), "", number(self.effective_range, 4), ""],
            ]
        )


_WHITE = (NUGGET, None)


def check_is_a_variogram(model: object) -> None:
    if not isinstance(model, Variogram):
        raise ValueError(
            f"model must be a Variogram, not a {type(model).__name__}. Of a fit, give fit.model"
        )


def _longest_range(each: Structure) -> float:
    return each.effective_range * (1.0 if each.along else max(each.ratio, 1.0))


def _cells(each: Structure) -> list[str]:
    """Word a structure as a line of the printed table."""
    name = each.model + (f" along {each.along}" if each.along else "")
    notes = [f"ratio {number(each.ratio)} at {number(each.angle)}°"] if each.ratio != 1 else []
    if each.shape and (shape := FORMULAS[each.model].shape):
        notes.append(f"{shape.name} {number(each.shape)}")
    numbers = (each.partial_sill, each.length, _longest_range(each))
    return [name, *(number(value, 4) for value in numbers), ", ".join(notes)]

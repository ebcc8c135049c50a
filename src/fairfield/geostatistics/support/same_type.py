"""The papers' approximation: a change of support keeps the model's type and moves its range."""

import math
from dataclasses import replace

from fairfield.geostatistics.models.formulas import FORMULAS, NUGGET
from fairfield.geostatistics.models.structure import Structure
from fairfield.geostatistics.support.auxiliary import structure_auxiliary
from fairfield.shared.geometry import Rectangle


def length_shift(structure: Structure, support: Rectangle, shorten: str) -> float:
    """Return how much longer the length is at a support than at a point.

    Zhang et al. (1990) add the support's side, √area, to the length itself. Bellehumeur et al.
    (1997) add it to the practical range.

    >>> length_shift(Structure("exponential", 33), Rectangle(6, 6), "practical_range")
    2.0
    """
    side = math.sqrt(support.area)
    if shorten == "length":
        return side
    practical = FORMULAS[structure.model].practical_range
    return side / (practical or structure.effective_range / structure.length)


def sill_share(structure: Structure, support: Rectangle, method: str = "exact") -> float:
    """Return 1 − F: the part of a point structure's sill that is left at a support."""
    return float(structure_auxiliary(structure, support.width, support.height, True, method))


def at_point(structure: Structure, unit: Rectangle, shorten: str, method: str) -> Structure | None:
    """Shorten the range, then C1 = C1,w / (1 − F). None if no positive length is left."""
    if not structure.has_sill:
        return structure
    length = structure.length - length_shift(structure, unit, shorten)
    if length <= 0:
        return None
    point = replace(structure, length=length)
    return replace(point, partial_sill=structure.partial_sill / sill_share(point, unit, method))


def at_support(structure: Structure, support: Rectangle, shorten: str, method: str) -> Structure:
    """Convert a point structure to a support, which is the inverse of ``at_point``.

    A strip effect, and a model with no sill, keep their length.
    """
    if not structure.has_sill:
        return structure
    sill = structure.partial_sill * sill_share(structure, support, method)
    if structure.model == NUGGET:
        return replace(structure, partial_sill=sill)
    shift = length_shift(structure, support, shorten)
    across = structure.length * structure.ratio + shift
    length = structure.length + shift
    ratio = 1.0 if structure.ratio == 1 else across / length
    return replace(structure, length=length, partial_sill=sill, ratio=ratio)

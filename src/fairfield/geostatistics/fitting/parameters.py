"""A hypothesis as a function of the parameters that it leaves free."""

import itertools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fairfield.geostatistics.models.formulas import FORMULAS, NUGGET
from fairfield.geostatistics.models.hypothesis import StructureSpec, VariogramSpec
from fairfield.geostatistics.models.structure import Structure
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.shared.arrays import Floats
from fairfield.shared.field import Field

_WIDEST_RATIO = 100.0


class Parameter(NamedTuple):
    """A parameter that γ is not linear in. Angles are in radians, and the rest in logarithms."""

    term: int
    name: str
    lowest: float
    highest: float


class FreeParameters:
    """The parameters of a hypothesis that are to be fitted.

    ``theta`` holds the ``parameters``. ``sills`` are the nugget, then each partial sill.
    """

    def __init__(
        self, hypothesis: VariogramSpec, field: Field, nugget_area: float | None = None
    ) -> None:
        self.field = field
        self._nugget_area = field.unit.area if nugget_area is None else nugget_area
        terms = hypothesis.terms
        given = [hypothesis.nugget, *(term.partial_sill for term in terms)]
        self.free_sills = np.array([sill is None for sill in given])
        self.fixed_sills = np.array([sill or 0.0 for sill in given])
        self._structures = [_structure(term, field) for term in terms]
        self._formulas = [FORMULAS[term.model] for term in terms if term.model != NUGGET]
        self.parameters = [
            Parameter(place, name, *_bounds(name, term, field))
            for place, term in enumerate(terms)
            for name in term.open
        ]
        self.bounds = np.array([p[2:] for p in self.parameters]).reshape(-1, 2).T

    @property
    def count(self) -> int:
        """The number of parameters that are fitted."""
        return len(self.parameters) + int(self.free_sills.sum())

    @property
    def is_smooth(self) -> bool:
        """Whether a structure can rise from the origin as a parabola does."""
        return any(formula.smooth for formula in self._formulas)

    @property
    def is_compact(self) -> bool:
        """Whether a structure reaches its sill at a finite distance."""
        return any(formula.compact for formula in self._formulas)

    def structures(self, theta: Floats) -> list[Structure]:
        """Return the structures at unit sill."""
        changes: list[dict] = [{} for _ in self._structures]
        for parameter, value in zip(self.parameters, theta, strict=True):
            natural = math.degrees(value) if parameter.name == "angle" else math.exp(value)
            changes[parameter.term][parameter.name] = float(f"{natural:.14g}")
        return [replace(s, **c) if c else s for s, c in zip(self._structures, changes, strict=True)]

    def model(self, theta: Floats, sills: Floats) -> Variogram:
        parts = zip(self.structures(theta), sills[1:].tolist(), strict=True)
        structures = [self._plain(i, replace(s, partial_sill=c)) for i, (s, c) in enumerate(parts)]
        return Variogram.of(structures, float(sills[0]), self._nugget_area)

    def _plain(self, term: int, structure: Structure) -> Structure:
        """Put a structure's long axis first, as far as its free parameters allow."""
        free = {p.name for p in self.parameters if p.term == term}
        if free >= {"length", "ratio", "angle"} and structure.ratio > 1:
            structure = structure.long_axis_first
        return replace(structure, angle=structure.angle % 180) if "angle" in free else structure

    def starts(self) -> Floats:
        """Return starts over all plausible values, so that the user need not give any."""
        if not self.parameters:
            return np.empty((1, 0))
        several = len(self.parameters) > 1
        spread = {
            "length": np.log(
                np.geomspace(self.field.spacing / 4, 2 * self.field.extent.diagonal, 9)
                if several
                else np.geomspace(self.field.spacing / 10, 5 * self.field.extent.diagonal, 32)
            ),
            "ratio": np.log([1 / 8, 1 / 2]),
            "angle": np.radians([0.0, 45.0, 90.0, 135.0]),
        }
        turning = {p.term for p in self.parameters if p.name == "angle"}
        axes = []
        for p in self.parameters:
            values = spread[p.name] if p.name in spread else np.linspace(*p[2:], 7)[1:-1]
            mirrored = p.name == "ratio" and p.term not in turning
            axes.append(np.concatenate([values, -values]) if mirrored else values)
        if math.prod(map(len, axes)) <= 400:
            return np.array(list(itertools.product(*axes)))
        draws = np.random.default_rng(0)
        return np.column_stack([draws.choice(axis, 400) for axis in axes])

    def at_bounds(self, theta: Floats, sills: Floats) -> list[str]:
        """Return the names of the fitted parameters that ended on a bound."""
        ends = zip(self.parameters, theta, strict=True)
        names = [
            p.name
            for p, value in ends
            if sills[p.term + 1] > 0 and min(value - p.lowest, p.highest - value) < 1e-3
        ]
        zero = self.free_sills & (sills == 0)
        return [
            *(["nugget"] if zero[0] else []),
            *(["partial_sill"] if zero[1:].any() else []),
            *names,
        ]


def _structure(term: StructureSpec, field: Field) -> Structure:
    length = term.length or 1.0
    if term.model == NUGGET:
        strip = field.unit if field.unit.area else field.step
        length = strip.width if term.along == "x" else strip.height
    ratio, angle = term.ratio or 1.0, term.angle or 0.0
    return Structure(
        term.model, length, ratio=ratio, angle=angle, along=term.along, shape=term.shape
    )


def _bounds(name: str, term: StructureSpec, field: Field) -> tuple[float, float]:
    if name == "length":
        # Those of Skøien and Blöschl (2006).
        return math.log(field.spacing / 50), math.log(10 * field.extent.diagonal)
    if name == "ratio":
        return -math.log(_WIDEST_RATIO), math.log(_WIDEST_RATIO)
    if name == "shape" and (shape := FORMULAS[term.model].shape):
        return math.log(shape.lowest), math.log(shape.highest)
    return -math.inf, math.inf


class Solution(NamedTuple):
    """``errors`` are the variances of measurement error, by source, if any were estimated."""

    theta: Floats
    sills: Floats
    converged: bool
    errors: tuple[float, ...] = ()

"""The ladder: a non-negative sum of exponentials over a fixed range of lengths.

With the lengths fixed the fit is linear, so it has one optimum and needs no start. Few rungs get a
weight above 0, and those are the scales and directions that the data support.
"""

from dataclasses import replace

import numpy as np

from fairfield.geostatistics.fitting.least_squares import Semivariances
from fairfield.geostatistics.fitting.sills import nonnegative_least_squares
from fairfield.geostatistics.models.formulas import NUGGET
from fairfield.geostatistics.models.structure import Structure
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.shared.arrays import Floats
from fairfield.shared.field import Field

_GROWTH = 3.0
_REWEIGHTINGS = 3


class Ladder:
    """The rungs for a field, and their γ at the cells of its variogram map."""

    def __init__(self, field: Field, cells: Semivariances) -> None:
        self.field, self.rungs = field, rungs(field)
        self.design = np.column_stack([np.ones(len(cells.dx)), *map(cells.column, self.rungs)])
        pitch = (field.step.width, field.step.height) if field.gridded else (field.spacing,) * 2
        steps_squared = (cells.dx / pitch[0]) ** 2 + (cells.dy / pitch[1]) ** 2
        # Pairs grow in number with the lag; N / h² gives each octave of lags a similar weight.
        self.roots = np.sqrt(cells.pairs / np.maximum(steps_squared, 1.0))

    def fit(self, gamma: Floats) -> Floats:
        """Fit the nugget, then each rung's partial sill, by least squares on relative errors."""
        fitted = np.full(len(gamma), gamma.mean())
        for _ in range(_REWEIGHTINGS):
            weights = self.roots / np.maximum(fitted, 1e-9 * gamma.mean())
            sills = nonnegative_least_squares(self.design * weights[:, None], gamma * weights)
            fitted = self.design @ sills
        return sills

    def model(self, sills: Floats) -> Variogram:
        used = zip(self.rungs, sills[1:].tolist(), strict=True)
        structures = [replace(rung, partial_sill=sill) for rung, sill in used if sill > 0]
        return Variogram.of(structures, float(sills[0]), self.field.unit.area)


def rungs(field: Field) -> list[Structure]:
    """List the ladder's components.

    On a grid these are every pair of lengths along x and y, and row and column effects.
    """
    if not field.gridded:
        lengths = _lengths(field.spacing, field.extent.diagonal / field.spacing)
        turns = [(1.0, 0.0), *((1 / _GROWTH, angle) for angle in (0.0, 45.0, 90.0, 135.0))]
        return [Structure("exponential", a, ratio=r, angle=t) for a in lengths for r, t in turns]
    along_x = _lengths(field.step.width, field.columns)
    along_y = _lengths(field.step.height, field.rows)
    found = [exponential_rung(x, y) for x in along_x for y in along_y]
    strip = field.unit if field.unit.area else field.step
    for axis, lengths, width in (("x", along_x, strip.width), ("y", along_y, strip.height)):
        if min(field.columns, field.rows) > 1:
            found += [Structure("exponential", length, along=axis) for length in lengths]
            found.append(Structure(NUGGET, width, along=axis))
    return found


def exponential_rung(along_x: float, along_y: float) -> Structure:
    """Return the exponential with these lengths along the axes."""
    short, long = sorted((along_x, along_y))
    angle = 0.0 if along_x >= along_y else 90.0
    return Structure("exponential", long, ratio=short / long, angle=angle)


def _lengths(step: float, steps: float) -> list[float]:
    """List lengths from half a step to about the field's side; only one for a single unit."""
    multiples = 0.5 * _GROWTH ** np.arange(20)
    return (step * multiples[multiples < (_GROWTH * steps if steps > 1 else 1)]).tolist()

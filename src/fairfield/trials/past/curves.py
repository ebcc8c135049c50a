"""One curve of variance against plot size for several trials, as a point variogram."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fairfield.geostatistics.fitting.ladder import exponential_rung
from fairfield.geostatistics.fitting.sills import nonnegative_least_squares
from fairfield.geostatistics.models.formulas import NUGGET
from fairfield.geostatistics.models.structure import Structure
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.geostatistics.support.plots import plot_variances, shapes_up_to
from fairfield.shared.domains.table import whole_domain
from fairfield.shared.field import Field
from fairfield.trials.designs.rcbd import block_shapes
from fairfield.trials.precision import LONGEST_TILE, PlotSemivariances
from fairfield.trials.spaces import GridShape, most_compact

# In plots: the lengths of the structures that make up Smith's law, and the side that it is fitted to.
_LENGTHS, _SIDE = (0.5, 1.5, 4.5, 13.5), 4


def independent_plots(field: Field) -> Variogram:
    return Variogram(NUGGET, nugget=1.0, nugget_area=field.unit.area or field.step.area)


def smith_model(b: float, field: Field) -> Variogram:
    """Return a variogram under which the variance of n plots falls as n^−b, whatever their shape."""
    step, noise = field.step, independent_plots(field)
    rungs = [exponential_rung(length * step.width, length * step.height) for length in _LENGTHS]
    x, y = shapes_up_to(_SIDE, _SIDE)
    models = [noise, *(Variogram.of([rung], 0.0, 0.0) for rung in rungs)]
    design = np.column_stack([plot_variances(m, field, whole_domain(field), x, y) for m in models])
    law = (x * y) ** -float(np.clip(b, 0, 1))
    nugget, *sills = nonnegative_least_squares(design / law[:, None], np.ones(len(law))).tolist()
    used = [replace(r, partial_sill=sill) for r, sill in zip(rungs, sills, strict=True) if sill > 0]
    return Variogram.of(used, nugget, noise.nugget_area)


def with_unit_error(model: Variogram, field: Field, block: GridShape) -> Variogram:
    """Scale a model so that single plots have an error variance of 1 in such a block."""
    across, up = (min(side, LONGEST_TILE) for side in block)
    gamma = PlotSemivariances(model, field, (0, 0), [across, up])
    return model.scaled(1 / gamma.among((1, 1), (across, up)))


def compact_block(plots: float, field: Field) -> GridShape:
    """Return the shape that a plan would give to a block of so many plots."""
    return most_compact({shape: shape for shape in block_shapes(max(round(plots), 2))}, field.step)


def mean_model(models: Sequence[Variogram]) -> Variogram:
    """Return the mean of some variograms on one support. Like structures are merged."""
    sills: dict[Structure, float] = defaultdict(float)
    for structure in (structure for model in models for structure in model.structures):
        sills[replace(structure, partial_sill=1.0)] += structure.partial_sill / len(models)
    area = max(model.nugget_area for model in models)
    nugget = sum(model.nugget * model.nugget_area / area for model in models) / len(models)
    return Variogram.of((replace(s, partial_sill=sill) for s, sill in sills.items()), nugget, area)

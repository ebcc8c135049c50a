"""One curve of variance against plot size for several trials, as a point variogram."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum, auto

import numpy as np

from fairfield.geostatistics.fitting.ladder import exponential_rung
from fairfield.geostatistics.fitting.sills import nonnegative_least_squares
from fairfield.geostatistics.models.formulas import NUGGET
from fairfield.geostatistics.models.structure import Structure
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.geostatistics.support.plots import plot_variances, shapes_up_to
from fairfield.geostatistics.variography.power_law import usual_largest_block
from fairfield.plot_size.block_shapes import Regression
from fairfield.plot_size.smiths_law import law_of_a_model
from fairfield.shared.calibration import constants
from fairfield.shared.domains.table import whole_domain
from fairfield.shared.errors import listed
from fairfield.shared.field import Field
from fairfield.shared.record import Record
from fairfield.trials.designs.rcbd import block_shapes
from fairfield.trials.past.trial import PastTrial
from fairfield.trials.precision import LONGEST_TILE, PlotSemivariances
from fairfield.trials.spaces import GridShape, most_compact

# In plots: the lengths of the structures that make up Smith's law, and the longest side fitted.
_LENGTHS, _SIDE = (0.5, 1.5, 4.5, 13.5), 4
# A plot is planned of at most so many old ones, where only blocks tell how it would vary.
_MOST_FROM_BLOCKS = 4


class CurveBasis(StrEnum):
    """What tells how the error changes with the size of a plot."""

    PLACES = auto()
    BLOCKS = auto()
    NONE = auto()


@dataclass(frozen=True)
class Curve:
    """A point ``model`` with an error variance of 1 in the old trials' blocks.

    ``indices`` has the b of each trial behind it. It holds for plots up to the ``largest``, and for
    blocks up to the size of a trial, if that was ``seen``.
    """

    basis: CurveBasis
    model: Variogram
    b: float
    indices: dict[str, float]
    largest: tuple[int, int]
    seen: tuple[int, int] = (0, 0)


def pooled_curve(trials: Sequence[PastTrial], field: Field, record: Record) -> Curve:
    """Pool the best evidence that there is. The typical public trial counts as one more."""
    placed = [t for t in trials if t.model and t.field.step == field.step]
    nested = [trial for trial in trials if not math.isnan(trial.error.b)]
    if placed:
        if others := [trial.label for trial in trials if not any(trial is t for t in placed)]:
            record.warn(f"These trials give their error, but no curve of it: {listed(others)}.")
        return _from_places(placed, field)
    if nested:
        return _from_blocks(nested, field)
    return Curve(CurveBasis.NONE, _independent_plots(field), math.nan, {}, (1, 1))


def _from_places(trials: Sequence[PastTrial], field: Field) -> Curve:
    blocks = [(int(trial.error.block_x), int(trial.error.block_y)) for trial in trials]
    models = [
        _with_unit_error(trial.model, field, block)
        for trial, block in zip(trials, blocks, strict=True)
        if trial.model
    ]
    typical = _smith_model(constants().typical_b, field)
    model = _mean_model([*models, _with_unit_error(typical, field, _median(blocks))])
    steps = _median([trial.field.steps for trial in trials])
    law = law_of_a_model(model, replace(field, extent=field.step.times(*steps)), Regression())
    indices = {trial.label: trial.observed_b for trial in trials}
    return Curve(CurveBasis.PLACES, model, law.b, indices, usual_largest_block(steps), steps)


def _from_blocks(trials: Sequence[PastTrial], field: Field) -> Curve:
    indices = {trial.label: trial.error.b for trial in trials}
    b = float(np.mean([*indices.values(), constants().typical_b]))
    block = _compact_block(np.median([trial.error.block_plots for trial in trials]), field)
    model = _with_unit_error(_smith_model(b, field), field, block)
    most = min(round(np.median([trial.error.nested_plots for trial in trials])), _MOST_FROM_BLOCKS)
    return Curve(CurveBasis.BLOCKS, model, b, indices, (most, most))


def _median(shapes: Sequence[tuple[int, int]]) -> tuple[int, int]:
    """Return the shape with the median number of plots."""
    return sorted(shapes, key=math.prod)[len(shapes) // 2]


def _independent_plots(field: Field) -> Variogram:
    return Variogram(NUGGET, nugget=1.0, nugget_area=field.unit.area or field.step.area)


def _smith_model(b: float, field: Field) -> Variogram:
    """Return a variogram under which the variance of n plots falls as n^−b, in any shape."""
    step, noise = field.step, _independent_plots(field)
    rungs = [exponential_rung(length * step.width, length * step.height) for length in _LENGTHS]
    x, y = shapes_up_to(_SIDE, _SIDE)
    models = [noise, *(Variogram.of([rung], 0.0, 0.0) for rung in rungs)]
    design = np.column_stack([plot_variances(m, field, whole_domain(field), x, y) for m in models])
    law = (x * y) ** -float(np.clip(b, 0, 1))
    nugget, *sills = nonnegative_least_squares(design / law[:, None], np.ones(len(law))).tolist()
    used = [replace(r, partial_sill=sill) for r, sill in zip(rungs, sills, strict=True) if sill > 0]
    return Variogram.of(used, nugget, noise.nugget_area)


def _with_unit_error(model: Variogram, field: Field, block: GridShape) -> Variogram:
    """Scale a model so that single plots have an error variance of 1 in such a block."""
    across, up = (min(side, LONGEST_TILE) for side in block)
    gamma = PlotSemivariances(model, field, (0, 0), [across, up])
    return model.scaled(1 / gamma.among((1, 1), (across, up)))


def _compact_block(plots: float, field: Field) -> GridShape:
    """Return the shape that a plan would give to a block of so many plots."""
    return most_compact({shape: shape for shape in block_shapes(max(round(plots), 2))}, field.step)


def _mean_model(models: Sequence[Variogram]) -> Variogram:
    """Return the mean of some variograms on one support. Like structures are merged."""
    sills: dict[Structure, float] = defaultdict(float)
    for structure in (structure for model in models for structure in model.structures):
        sills[replace(structure, partial_sill=1.0)] += structure.partial_sill / len(models)
    area = max(model.nugget_area for model in models)
    nugget = sum(model.nugget * model.nugget_area / area for model in models) / len(models)
    return Variogram.of((replace(s, partial_sill=sill) for s, sill in sills.items()), nugget, area)

"""The land that pooled trials describe, as a site to plan a new trial on."""

import numpy as np
import pandas as pd

from fairfield.geostatistics.intervals.resampling import Bootstrap
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.geostatistics.support.plots import plot_variances, shapes_up_to
from fairfield.plot_size.candidates import Candidates, PlotBrief
from fairfield.shared.domains.room import Room
from fairfield.shared.domains.table import whole_domain
from fairfield.shared.errors import InputError
from fairfield.shared.field import Field
from fairfield.trials.assurance import NewTrial
from fairfield.trials.past.curves import CurveBasis
from fairfield.trials.past.pooled_error import PooledError
from fairfield.trials.site import Site


def pooled_site(pooled: PooledError, field: Field, model: Variogram, plot: PlotBrief) -> Site:
    x, y = _plots_to_try(pooled, plot)
    variance = plot_variances(model, field, whole_domain(field), x, y)
    return Site(
        field,
        Room(field.steps),
        model,
        Candidates(x, y, x * field.step.width, y * field.step.height, variance),
        Bootstrap.without_draws(),
        seasons=np.empty(0),
        grid=np.empty((0, 0)),
        genetic_variance=pooled.genetic_variance,
        new_trial=NewTrial(pooled.scale, pooled.df),
        seen=(pooled.seen_x, pooled.seen_y),
    )


def _plots_to_try(pooled: PooledError, plot: PlotBrief) -> tuple[np.ndarray, np.ndarray]:
    """List the plots that the old trials can speak of, in old plots along x and along y.

    Blocks do not tell one direction from the other, so the old plot stays unless another is fixed.
    """
    largest = pooled.largest_x, pooled.largest_y
    shapes = pd.DataFrame(dict(zip("xy", shapes_up_to(*largest), strict=True)))
    if pooled.b_from == CurveBasis.BLOCKS:
        shapes = shapes[shapes.x * shapes.y <= pooled.largest_x]
    for axis, fixed in zip("xy", plot.fixed, strict=True):
        if fixed or pooled.b_from != CurveBasis.PLACES:
            shapes = shapes[shapes[axis] == (fixed or 1)]
    if shapes.empty:
        raise InputError(f"`design.fixed_units` asks for a larger plot than {_limit(pooled)}")
    return shapes.x.to_numpy(), shapes.y.to_numpy()


def _limit(pooled: PooledError) -> str:
    if pooled.b_from == CurveBasis.NONE:
        return (
            "the old one, and these trials cannot judge that. Remove the key, or give "
            "`columns.row`, `columns.col` and `unit`."
        )
    most = f"{pooled.largest_x} × {pooled.largest_y}"
    most = most if pooled.b_from == CurveBasis.PLACES else f"{pooled.largest_x}"
    return f"these trials can judge, which is {most} old plots. Give a smaller one."

"""Values and places that a program hands over as arrays, prepared as those of a file are."""

from typing import Any, NamedTuple, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fairfield.preparation.extent import extent_of_points, stepped
from fairfield.preparation.steps import Preparation, prepare_units
from fairfield.preparation.values import analysed, residuals_of
from fairfield.shared import limits
from fairfield.shared.arrays import Floats, Mask
from fairfield.shared.covariates import Covariates, given_covariates
from fairfield.shared.detrending import Trend
from fairfield.shared.domains.domain import Domain
from fairfield.shared.domains.table import domain_from, run_table
from fairfield.shared.errors import InputError, suggestion
from fairfield.shared.field import Field
from fairfield.shared.geometry import POINT, Rectangle
from fairfield.shared.grids.units import as_grid
from fairfield.shared.placed import Placed
from fairfield.shared.record import Record
from fairfield.shared.transforms import AS_MEASURED
from fairfield.shared.words import counted

_TRENDS = get_args(Trend)
# Supports are a grid if they lie this close to its nodes, in steps, and fill this share of them.
_OFF_A_NODE, _FILLED = 0.01, 0.5
_NO_POINTS = pd.DataFrame(columns=["x", "y", "value"], dtype=float)


class PreparedArrays(NamedTuple):
    """The values as a ``grid``, or else as ``points``. Beside a grid, those have any covariates."""

    field: Field
    domain: Domain
    grid: Floats
    points: pd.DataFrame


def prepare_arrays(
    x: ArrayLike,
    y: ArrayLike,
    values: ArrayLike,
    support: Rectangle,
    trend: str,
    covariates: Any = None,
) -> PreparedArrays:
    """Place values on a grid if their supports make one, and take out any trend and covariates."""
    if not (isinstance(support, Rectangle) and (support.area or support == POINT)):
        raise InputError(f"support must be a Rectangle with both sides above 0, not {support}")
    if trend not in _TRENDS:
        raise InputError(f"unknown trend '{trend}'. {suggestion(str(trend), _TRENDS)}")
    beside, (x, y, values, known) = values, _checked(x, y, values)
    terms = pd.DataFrame(index=range(len(x)))
    if covariates is not None:
        given = given_covariates(covariates, known.size, "covariates", beside=beside)[known.ravel()]
        terms = Covariates.of_samples(given).columns(given).reset_index(drop=True)
        if trend == "rows_and_columns":
            raise InputError(
                "covariates go with a polynomial trend. Give rows and columns as classes."
            )
        values = residuals_of(terms.assign(x=x, y=y), values, trend, [], Record())
    if (cells := _on_a_grid(x, y, support)) is not None:
        placed = Placed.on_grid(cells.assign(value=values), support, support)
        how = Preparation("grid", trend=trend)
        data = prepare_units(placed, how, None, None, False, Record())
        domain = domain_from(data.field, run_table(data.inside), _NO_POINTS)
        units = _NO_POINTS
        if covariates is not None:
            units = Placed.on_grid(cells.assign(value=values).join(terms), support, support).units
        return PreparedArrays(data.field, domain, as_grid(data.observations), units)
    if trend == "rows_and_columns":
        raise InputError(
            "these places have no rows or columns. Give the `support` of a plot, or a polynomial "
            "as the trend."
        )
    order = np.lexsort((values, x, y))
    table = np.column_stack([x, y, values])[order]
    points = pd.DataFrame(table, columns=_NO_POINTS.columns)
    points = analysed(points, AS_MEASURED, trend, None, False, Record())
    if covariates is not None:
        points = points.join(terms.iloc[order].reset_index(drop=True))
    # No fit depends on the outline of scattered points, so their rectangle will do.
    extent, found = extent_of_points(table[:, :2], support), points["value"].to_numpy()
    statistics = {"observations": len(found), "mean": found.mean(), "variance": found.var()}
    field = stepped(Field("points", support, support, extent, trend=trend, **statistics), Record())
    return PreparedArrays(field, Domain(extent), np.empty((0, 0)), points)


def _checked(x: ArrayLike, y: ArrayLike, values: ArrayLike) -> tuple[Floats, Floats, Floats, Mask]:
    """Return the places that have a value, those values, and which of all they are."""
    x, y, values = (np.ma.filled(np.asanyarray(each, float), np.nan) for each in (x, y, values))
    if not x.shape == y.shape == values.shape:
        shapes = f"{x.shape}, {y.shape} and {values.shape}"
        raise InputError(f"x, y and values must have one shape, not {shapes}")
    known = ~np.isnan(values)
    x, y, values = x[known], y[known], values[known]
    if not np.isfinite([x, y, values]).all():
        raise InputError("x, y and values must be finite numbers; only a value may be NaN")
    if (places := len(pd.unique(x + 1j * y))) < limits.MIN_OBSERVATIONS:
        raise InputError(
            f"too few points: values at {counted(places, 'place')}, and a variogram needs "
            f"{limits.MIN_OBSERVATIONS} at the very least. A reliable one needs about 100."
        )
    if values.min() == values.max():
        raise InputError(f"the values are constant (all {values[0]:g}), so they have no variogram")
    return x, y, values, known


def _on_a_grid(x: Floats, y: Floats, support: Rectangle) -> pd.DataFrame | None:
    """Return the row and col of each place, if the supports lie edge to edge."""
    if not support.area:
        return None
    steps = np.array([(y - y.min()) / support.height, (x - x.min()) / support.width])
    nodes = np.rint(steps)
    if np.abs(steps - nodes).max() > _OFF_A_NODE or len(x) < _FILLED * np.prod(nodes.max(1) + 1):
        return None
    cells = pd.DataFrame(nodes.T.astype(np.int64) + 1, columns=["row", "col"])
    return None if cells.duplicated().any() else cells

"""A dataset's domain as tables, and back."""

import math

import numpy as np
import pandas as pd

from fairfield import limits
from fairfield.arrays import Mask
from fairfield.domains.domain import Domain
from fairfield.domains.room import runs_of
from fairfield.errors import InputError
from fairfield.field import Field


def inside_outline(present: Mask) -> Mask:
    """The units that have an observed one on either side, in their row and in their column."""
    inside = np.ones(present.shape, bool)
    for axis in (0, 1):
        inside &= np.logical_or.accumulate(present, axis)
        inside &= np.flip(np.logical_or.accumulate(np.flip(present, axis), axis), axis)
    return inside


def domain_tables(field: Field, inside: Mask | None) -> dict[str, pd.DataFrame]:
    """`domain` has the runs of cells inside, and `outline` their lags. A rectangle has neither."""
    row, start, stop = runs_of(np.zeros((0, 0), bool) if inside is None else inside)
    runs = pd.DataFrame({"row": row + 1, "first_col": start + 1, "last_col": stop})
    _, dx, dy, pairs = domain_from(field, runs).lags
    outline = pd.DataFrame({"lag_x": dx, "lag_y": dy, "pairs": pairs})
    return {"domain": runs, "outline": outline if len(runs) or field.spaced else outline[:0]}


def domain_from(field: Field, runs: pd.DataFrame) -> Domain:
    if runs.empty and not field.spaced:
        return Domain(field.extent)
    if math.prod(field.steps) > limits.GRID_CELLS:
        raise InputError(f"`extent` holds over {limits.GRID_CELLS:,} spaced units. Reduce it.")
    inside = np.full(field.steps[::-1], runs.empty)
    for row, first, last in runs.itertuples(index=False):
        inside[row - 1, first - 1 : last] = True
    return Domain.mask(inside, field.step, field.unit)

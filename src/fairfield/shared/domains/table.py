"""A dataset's domain as tables, and back."""

import math

import numpy as np
import pandas as pd
import shapely

from fairfield.shared import limits
from fairfield.shared.arrays import Mask
from fairfield.shared.domains.domain import Domain, Polygonal
from fairfield.shared.domains.room import runs_of
from fairfield.shared.domains.shapes import Shape, ring_table, shape_from
from fairfield.shared.errors import InputError
from fairfield.shared.field import Field


def inside_outline(present: Mask) -> Mask:
    """Mark the units that have an observed one on either side, in their row and their column."""
    return _between_ends(present) & _between_ends(np.ascontiguousarray(present.T)).T


def _between_ends(present: Mask) -> Mask:
    """Mark the cells of each row from the first that is present to the last."""
    place = np.arange(present.shape[1], dtype=np.int32)
    first = np.where(present.any(axis=1), present.argmax(axis=1), len(place)).astype(np.int32)
    last = (len(place) - 1 - present[:, ::-1].argmax(axis=1)).astype(np.int32)
    return (place >= first[:, None]) & (place <= last[:, None])


def run_table(inside: Mask | None) -> pd.DataFrame:
    row, start, stop = runs_of(np.zeros((0, 0), bool) if inside is None else inside)
    return pd.DataFrame({"row": row + 1, "first_col": start + 1, "last_col": stop})


def mask_from(field: Field, runs: pd.DataFrame) -> Mask:
    inside = np.zeros(field.steps[::-1], bool)
    for row, first, last in runs.itertuples(index=False):
        inside[row - 1, first - 1 : last] = True
    return inside


def domain_tables(
    field: Field, inside: Mask | None, shape: Shape | None
) -> dict[str, pd.DataFrame]:
    """Tabulate a domain: `domain` has runs of cells, `boundary` corners, and `outline` lags.

    A rectangle has none of the three.
    """
    runs, corners = run_table(inside), ring_table(shape)
    _, dx, dy, pairs = domain_from(field, runs, corners).lags
    outline = pd.DataFrame({"lag_x": dx, "lag_y": dy, "pairs": pairs})
    plain = len(outline) == 1 and not field.spaced
    return {"domain": runs, "boundary": corners, "outline": outline[:0] if plain else outline}


def area_from(field: Field, runs: pd.DataFrame, corners: pd.DataFrame) -> Shape:
    """Return the land that a survey covers, among the observations' x and y."""
    if len(corners):
        return shape_from(corners)
    if runs.empty:
        right, top = field.left + field.extent.width, field.bottom + field.extent.height
        return shapely.box(field.left, field.bottom, right, top)
    cells = shapely.union_all(
        shapely.box(runs.first_col - 1, runs.row - 1, runs.last_col, runs.row)
    )
    return shapely.transform(cells, lambda xy: xy * [field.step.width, field.step.height])


def domain_from(field: Field, runs: pd.DataFrame, corners: pd.DataFrame) -> Domain:
    if len(corners) and not (field.gridded or field.spaced):
        return Polygonal(shape_from(corners))
    if (len(runs) or field.spaced) and math.prod(field.steps) > limits.GRID_CELLS:
        raise InputError(f"`extent` holds over {limits.GRID_CELLS:,} spaced units. Reduce it.")
    if runs.empty:
        return whole_domain(field)
    return Domain.mask(mask_from(field, runs), field.step, field.unit)


def whole_domain(field: Field) -> Domain:
    """Return the field's whole extent, less any gaps between its units."""
    if not field.spaced:
        return Domain(field.extent)
    return Domain.mask(np.ones(field.steps[::-1], bool), field.step, field.unit)

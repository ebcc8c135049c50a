"""Cleaned records, gathered into units along the passes; and the land that strips can take."""

import math

import numpy as np
import pandas as pd
from scipy.ndimage import binary_closing

from fairfield.reading.yield_maps.cleaning import well_inside
from fairfield.reading.yield_maps.passes import following
from fairfield.reading.yield_maps.season import YieldMapSeason
from fairfield.shared import limits
from fairfield.shared.arrays import Mask
from fairfield.shared.errors import InputError
from fairfield.shared.geometry import Rectangle
from fairfield.shared.georeference import Georeference
from fairfield.shared.grids.units import centres

_RECORDS_A_UNIT = 2.5
_WIDEST_STRIP, _SLACK = 12, 0.03
_HEADLAND_SWATHS = 2


def swaths_a_unit(swath: float, applicator: float | None) -> int:
    """Return the fewest swaths that also make whole passes of the applicator, to 3% of a pass.

    >>> swaths_a_unit(6.1, 18.3), swaths_a_unit(9, 24), swaths_a_unit(12, 6)
    (3, 8, 1)
    """
    for count in range(1, _WIDEST_STRIP + 1):
        passes = count * swath / (applicator or swath)
        if round(passes) and abs(passes - round(passes)) <= _SLACK:
            return count
    assert applicator
    raise InputError(
        f"no strip of up to {_WIDEST_STRIP} swaths of {swath:.4g} is whole passes of an "
        f"`applicator` of {applicator:.4g}. Give the header's true width as `swath`, or spread "
        f"{max(applicator // swath, 1) * swath:.4g} wide."
    )


def unit_length(season: YieldMapSeason, kept: pd.DataFrame, width: float) -> float:
    """Return a unit's length: the whole swaths that hold two or three records of a pass."""
    if season.track:
        step = season.track.step
    else:
        coarse = len(pd.unique(kept.x // (4 * width) + 1j * (kept.y // (8 * width))))
        step = 32 * width * coarse / len(kept)
    return width * max(math.ceil(_RECORDS_A_UNIT * step / width - 0.25), 1)


def unit_means(records: pd.DataFrame, unit: Rectangle) -> pd.DataFrame:
    """Average the records in each unit. They must lie above and to the right of 0, 0."""
    cells = pd.DataFrame({"row": records.y // unit.height + 1, "col": records.x // unit.width + 1})
    if cells.max().prod() > max(limits.SPARSENESS * len(records), limits.SPARSE_CELLS):
        raise InputError(
            "the records lie in fields far apart. Take one at a time, with `boundary` or `where`."
        )
    keys = [records[key] for key in ["season"] if key in records]
    keys += [cells[key].astype("int64") for key in cells]
    return records["value"].groupby(keys, observed=True).mean().reset_index()


def strip_land(
    season: YieldMapSeason,
    framed: pd.DataFrame,
    frame: Georeference,
    unit: Rectangle,
    shape: tuple[int, int],
) -> Mask:
    """Mark, by [row, col], the units inside the headlands whose passes run along the frame.

    ``framed`` has the season's records in that frame.
    """
    x, y = framed.x.to_numpy(), framed.y.to_numpy()
    row, col = (y // unit.height).astype(int), (x // unit.width).astype(int)
    within = (row >= 0) & (row < shape[0]) & (col >= 0) & (col < shape[1])
    along = following(frame, x, y, season.headings)
    cell = (row * shape[1] + col)[within]
    votes = np.bincount(cell, along[within] - 0.49, math.prod(shape)).reshape(shape)
    # A unit that a wobble turned, or that uneven passes missed, is like those around it.
    cut = votes != 0
    cut[:, 1:-1] |= cut[:, :-2] & cut[:, 2:]
    land = cut & binary_closing(np.pad(votes > 0, 1), np.ones((3, 3)))[1:-1, 1:-1]
    row, col = np.nonzero(land)
    x, y = centres(col, row, unit)
    margin = (_HEADLAND_SWATHS - 0.25) * season.width
    for dx, dy in np.array([(-1, -1), (-1, 1), (1, -1), (1, 1)]) * [unit.width, unit.height] / 2:
        inside = well_inside(season.shape, margin, *frame.to_data(x + dx, y + dy))
        land[row, col] &= inside & following(frame, x + dx, y + dy, None)
    return land

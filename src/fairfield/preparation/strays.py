"""Places so far from all the others that a digit must be wrong."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from fairfield.shared.arrays import Floats, Mask
from fairfield.shared.errors import InputError
from fairfield.shared.record import Record

# In diagonals of the other places.
_FAR, _BEYOND_DOUBT = 1.5, 20
_MOST = 0.05


def strays_among(places: Floats) -> Mask:
    """Mark the far places that lie alone or in pairs. Three together count as a site."""
    found = np.zeros(len(places), bool)
    if (
        len(places) < 9
        or _diagonal(places) <= _FAR * _diagonal(np.quantile(places, [0.12, 0.88], axis=0)) * 1.4
    ):
        return found
    from scipy.spatial import KDTree

    distinct, own = np.unique(places @ [1, 1j], return_inverse=True)
    places = np.column_stack([distinct.real, distinct.imag])
    gaps = KDTree(places).query(places, [3])[0][:, 0]
    order = np.argsort(-gaps)
    low, high = (way.accumulate(places[order[::-1]])[::-1] for way in (np.minimum, np.maximum))
    for count in range(min(max(2, int(_MOST * len(places))), len(places) - 6), 0, -1):
        rest, gap = np.hypot(*(high[count] - low[count])), gaps[order[count - 1]]
        # In a nested survey each stage is as far from the last as that was from the one before.
        if gap > (_BEYOND_DOUBT if gaps[order[count]] > rest / 2 else _FAR) * rest:
            return np.isin(own, order[:count])
    return found


def _diagonal(places: Floats) -> float:
    return float(np.hypot(*np.ptp(places, axis=0)))


def without_strays(
    places: pd.DataFrame,
    as_read: pd.DataFrame,
    choice: str | None,
    name: str,
    record: Record,
    named: Callable[[int], str] = "line {}".format,
) -> pd.Series:
    """Mark the lines to keep. ``as_read`` has their places as the file gives them."""
    stray = pd.Series(
        False if choice == "keep" else strays_among(places.to_numpy(float)), places.index
    )
    if not stray.any():
        return ~stray
    line = stray.index[stray].min()
    where = ", ".join(f"{number:.10g}" for number in as_read.loc[line])
    more = f" (and {stray.sum() - 1:,} more)" if stray.sum() > 1 else ""
    found = f"{name}, {named(line)}: the place {where}{more} lies far from all the others."
    if choice is None:
        raise InputError(
            f"{found} Correct it, if a digit is wrong. Add `strays: keep` if it is right, or "
            "`strays: drop` to leave it out."
        )
    record.warn(f"{found} It is left out.")
    record.left_out(stray.index[stray].sort_values(), "far from all the others")
    return ~stray

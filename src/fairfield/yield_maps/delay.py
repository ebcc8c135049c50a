"""The delay of the grain between the header and the sensor, found from neighbouring passes.

A delay moves each pass's pattern forward. Passes that were driven opposite ways then disagree, and
agree best again when both are moved back by the delay.
"""

import numpy as np
import pandas as pd
from scipy.ndimage import uniform_filter1d

from fairfield.shared.arrays import Floats, Integers, Mask
from fairfield.yield_maps.neighbours import SideBySide

_FEWEST_PAIRS, _STRETCHES = 200, 30
# The gain must be this many standard errors, with the neighbour on the left and on the right alike.
# A feature that crosses the passes at a slant gives a gain on one side only.
_CLEAR = 3


def estimated_delay(
    values: Floats, zones: Integers | None, passes: Integers, pairs: SideBySide, most: int
) -> int:
    """Return the delay in records, within ± ``most``, or 0 unless the passes clearly show one.

    In a trial, ``zones`` number the treatments from 0. Their means are taken out at each delay.
    """
    ends = np.pad(passes, most, constant_values=-1)
    whole = (ends[: -2 * most] == passes) & (ends[2 * most :] == passes)
    used = pairs.opposite & whole[pairs.own] & whole[pairs.beside]
    own, beside, left = pairs.own[used], pairs.beside[used], pairs.on_the_left[used]
    if min(left.sum(), (~left).sum()) < _FEWEST_PAIRS:
        return 0
    known = np.where(values > 0, values, np.nanmedian(values))
    known = known.clip(*np.quantile(known, [0.03, 0.97]))

    def disagreement(lag: int) -> Floats:
        moved = np.roll(known, -lag)
        if zones is not None:
            moved -= (np.bincount(zones, moved) / np.bincount(zones).clip(1))[zones]
        pattern = moved - uniform_filter1d(moved, 4 * most)
        return np.square(pattern[own] - pattern[beside])

    best = min(range(-most, most + 1), key=lambda lag: disagreement(lag).mean())
    gain = disagreement(0) - disagreement(best)
    return best if best and _is_clear(gain[left]) and _is_clear(gain[~left]) else 0


def _is_clear(gains: Floats) -> bool:
    """Test the mean gain against its spread among long stretches of the track."""
    means = np.array([part.mean() for part in np.array_split(gains, _STRETCHES)])
    return bool(means.mean() > _CLEAR * means.std(ddof=1) / np.sqrt(len(means)))


def moved_back(records: pd.DataFrame, passes: Integers, lag: int) -> tuple[pd.DataFrame, Mask]:
    """Move each yield, with its line of the file, ``lag`` places back along its pass.

    Also mark the yields that would fall before the start of their pass. They fill the places
    that are left at its other end, so that each line is still there to be accounted for.
    """
    _, first, count = np.unique(passes, return_index=True, return_counts=True)
    first, count = np.repeat(first, count), np.repeat(count, count)
    later = np.arange(len(passes)) - first + lag
    taken = first + later % count
    moved = records.assign(value=records["value"].to_numpy()[taken]).set_axis(records.index[taken])
    return moved, (later < 0) | (later >= count)

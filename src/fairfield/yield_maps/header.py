"""Whether a record was cut with the whole header in one plot, and clear of its ends."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fairfield.shared.arrays import Floats, Integers, Mask
from fairfield.yield_maps.season import YieldMapSeason

# This share of the header may hang over at one side. It then takes up to 5% off a difference.
OVERHANG = 0.025
# A record's side is judged with those of this many before and after it, since a GPS wavers.
_AROUND = 10

# Gives the number of the plot at each place, or −1.
PlotAt = Callable[[Floats], Integers]


class HeaderFit(NamedTuple):
    clear_of_ends: Mask
    within_sides: Mask


def header_fit(
    season: YieldMapSeason, plot: Integers, plot_at: PlotAt, buffer: float, across: bool
) -> HeaderFit:
    """Test each record against its ``plot``: a ``buffer`` ahead and behind, and ``across``."""
    points, ways = season.places @ [1, 1j], season.directions
    inside = np.flatnonzero(plot >= 0)

    def same_plot(offset: complex) -> Mask:
        there, same = points[inside] + offset * ways[inside], np.zeros(len(plot), bool)
        same[inside] = plot_at(np.column_stack([there.real, there.imag])) == plot[inside]
        return same

    clear, within = plot >= 0, plot >= 0
    for offset in (buffer, -buffer) if buffer else ():
        clear &= same_plot(offset)
    for side in (1j, -1j) if across else ():
        at_the_tip = same_plot(side * (0.5 - OVERHANG) * season.width)
        within &= _by_majority(at_the_tip, plot, season.along_the_passes)
    return HeaderFit(clear, within)


def _by_majority(marks: Mask, plot: Integers, order: Integers) -> Mask:
    """Give each record the mark of most of those near it, in its pass through its plot."""
    own = np.arange(len(order))
    _, first, count = np.unique(
        (np.diff(plot[order], prepend=-2) != 0).cumsum(), return_index=True, return_counts=True
    )
    start = np.maximum(own - _AROUND, np.repeat(first, count))
    stop = np.minimum(own + _AROUND + 1, np.repeat(first + count, count))
    sums, voted = np.append(0, marks[order].cumsum()), np.empty(len(order), bool)
    voted[order] = 2 * (sums[stop] - sums[start]) > stop - start
    return voted

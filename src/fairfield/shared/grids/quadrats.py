"""Counting events into quadrats."""

import numpy as np
import pandas as pd

from fairfield.shared.arrays import Floats, Integers
from fairfield.shared.geometry import Rectangle

# An event on the line between two quadrats belongs to the upper one, whatever the rounding.
_SLACK = 1e-8


def quadrats_in(extent: Rectangle, quadrat: Rectangle) -> tuple[int, int]:
    """Count the whole quadrats along x and along y."""
    return int(extent.width / quadrat.width + _SLACK), int(extent.height / quadrat.height + _SLACK)


def quadrat_of(events: pd.DataFrame, extent: Rectangle, quadrat: Rectangle) -> Integers:
    """Return each event's quadrat, numbered along the rows, or −1 beyond the last whole one."""
    cols, rows = quadrats_in(extent, quadrat)

    def index(place: pd.Series, side: float, whole: float) -> Integers:
        # The far edge of the extent closes the last quadrat.
        inside = np.minimum(place.to_numpy() / side + _SLACK, whole / side - 2 * _SLACK)
        return inside.astype(np.int64)

    col = index(events.x, quadrat.width, extent.width)
    row = index(events.y, quadrat.height, extent.height)
    return np.where((col < cols) & (row < rows), row * cols + col, -1)


def densities(events: pd.DataFrame, extent: Rectangle, quadrat: Rectangle) -> Floats:
    """Return the events, or the sum of their weights, per unit of area, by [row, col]."""
    cols, rows = quadrats_in(extent, quadrat)
    counts = np.bincount(
        quadrat_of(events, extent, quadrat) + 1, events.get("weight"), rows * cols + 1
    )
    return counts[1:].reshape(rows, cols) / quadrat.area

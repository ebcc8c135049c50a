"""Evenly spread nodes within supports, for the means of what is not linear."""

import math

import numpy as np
import pandas as pd
import shapely

from fairfield.geostatistics.support.supports import Supports
from fairfield.shared.arrays import Floats

_FEWEST_IN_A_POLYGON, _MOST_IN_A_POLYGON, _IN_ALL_POLYGONS = 16, 2000, 50_000
_MOST_ALONG_A_BLOCK, _IN_ALL_BLOCKS = 16, 500_000
_MOST_TRIED = 200_000


def nodes_of(supports: Supports) -> pd.DataFrame:
    """Return each node's x and y, and the `position` of its support, in order. A point has none."""
    drawn, blocks = (
        np.flatnonzero(supports.is_drawn),
        np.flatnonzero(~supports.is_drawn & (supports.areas > 0)),
    )
    count = int(
        np.clip(_IN_ALL_POLYGONS // max(len(drawn), 1), _FEWEST_IN_A_POLYGON, _MOST_IN_A_POLYGON)
    )
    within = [_within(shape, count) for shape in supports.forms[supports.form_of[drawn]]]
    side = int(np.clip(math.sqrt(_IN_ALL_BLOCKS / max(len(blocks), 1)), 2, _MOST_ALONG_A_BLOCK))
    shares = (np.indices((side, side)).reshape(2, -1).T + 0.5) / side - 0.5
    sides = np.array([(unit.width, unit.height) for unit in supports.units])[
        supports.form_of[blocks]
    ]
    of_blocks = (supports.places[blocks, None] + sides[:, None] * shares).reshape(-1, 2)
    x, y = np.vstack([*within, of_blocks]).T
    position = np.append(drawn.repeat([len(own) for own in within]), blocks.repeat(side**2))
    nodes = pd.DataFrame({"position": position, "x": x, "y": y})
    return nodes.sort_values("position", kind="stable", ignore_index=True)


def _within(shape: shapely.Geometry, count: int) -> Floats:
    """Return about so many nodes of a square grid within a polygon; of a composite, its points."""
    if not shape.area:
        return shapely.get_coordinates(shape)
    found = []
    for part in shapely.get_parts(shape):
        left, bottom, right, top = part.bounds
        least = math.sqrt((right - left) * (top - bottom) / _MOST_TRIED)
        step = max(math.sqrt(shape.area / count), least)
        across, up = (max(round(side / step), 1) for side in (right - left, top - bottom))
        x = np.linspace(left, right, 2 * across + 1)[1::2]
        y = np.linspace(bottom, top, 2 * up + 1)[1::2]
        grid = np.reshape(np.meshgrid(x, y), (2, -1))
        inside = grid.T[shapely.intersects_xy(part, *grid)]
        found.append(inside[:: max(round(len(inside) * shape.area / part.area / count), 1)])
    nodes = np.vstack(found)
    return nodes if len(nodes) else shapely.get_coordinates(shape.representative_point())

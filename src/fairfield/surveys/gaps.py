"""Parts of an area that have no samples, though chance would seldom leave them so."""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from fairfield.shared.arrays import Floats, Mask
from fairfield.surveys.area import Area

_NODES, _MAX_CHANCE, _MIN_SHARE = 2000, 0.001, 0.03
_COMPASS = (
    "east",
    "north-east",
    "north",
    "north-west",
    "west",
    "south-west",
    "south",
    "south-east",
)


class Gap(NamedTuple):
    """An empty part: its ``share`` of the area, its ``side`` by the compass, and its ``nodes``."""

    share: float
    side: str
    nodes: Floats


def largest_gap(area: Area, places: Floats, angle: float = 0.0) -> Gap | None:
    """Find the largest empty end of the area, or empty circle in it, if it is beyond chance.

    x lies at ``angle`` degrees from the east.
    """
    nodes, count = area.centres(area.cell(_NODES)), len(places)
    turns = np.arange(len(_COMPASS)) * 2 * math.pi / len(_COMPASS)
    ways = np.array([np.cos(turns), np.sin(turns)])
    # The strip of a transect is one spacing wide, and its two halves are no empty ends.
    ways = ways[:, np.ptp(nodes @ ways, axis=0) > 2 * math.sqrt(area.size / count)]
    ends = (nodes @ ways > (places @ ways).max(axis=0)).T
    distances = KDTree(places).query(nodes)[0]
    circle = np.hypot(*(nodes - nodes[distances.argmax()]).T) < distances.max()

    def beyond_chance(empty: Mask, tried: float) -> bool:
        return empty.mean() > _MIN_SHARE and tried * (1 - empty.mean()) ** count < _MAX_CHANCE

    found = [end for end in ends if beyond_chance(end, len(ends))]
    # About so many circles through three samples are empty, and any of them might be the largest.
    if beyond_chance(circle, count * (1 + count * circle.mean())):
        found.append(circle)
    if not found:
        return None
    empty = max(found, key=np.mean)
    east, north = (nodes[empty].mean(axis=0) - nodes.mean(axis=0)) / nodes.std(axis=0).clip(1e-12)
    sector = round((math.atan2(north, east) + math.radians(angle)) / turns[1]) % len(_COMPASS)
    side = _COMPASS[sector] if math.hypot(east, north) > 0.5 else "middle"
    return Gap(float(empty.mean()), side, nodes[empty])

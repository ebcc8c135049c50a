"""Where a plan's blocks lie, and what the field can detect if they do not fit in it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fairfield.shared.arrays import Integers
from fairfield.shared.domains.room import Room
from fairfield.shared.geometry import Rectangle
from fairfield.trials.designs import designs
from fairfield.trials.plan import Plan
from fairfield.trials.sizing import Trials


@dataclass(frozen=True)
class Ground:
    """Tiles of ``shape`` plots, each plot ``pitch`` units with its guards, from their ``corners``.

    A tile is a block, or one plot of a trial with none. Tiles that do not fit the field lie on a
    plain rectangle.
    """

    corners: Integers
    shape: tuple[int, int]
    pitch: tuple[int, int]
    in_field: bool


class Attainable(NamedTuple):
    """The trial within the field that detects the least difference, with assurance."""

    units_x: float = math.nan
    units_y: float = math.nan
    replications: float = math.nan
    difference: float = math.nan
    absolute_difference: float = math.nan


def ground_for(plan: Plan, room: Room) -> Ground:
    brief, field, pitch = plan.trials.brief, plan.trials.field, plan.pitch
    design, step = designs()[brief.layout], field.step

    def elongation(across: int, up: int) -> float:
        ratio = across * pitch[0] * step.width / (up * pitch[1] * step.height)
        return round(abs(math.log(ratio)), 9)

    shape = plan.block or min(design.tiles(brief, field), key=lambda each: elongation(*each))
    count = plan.replications * design.tiles_a_replication(brief.treatments)
    sides = (shape[0] * pitch[0], shape[1] * pitch[1])
    corners = room.places(*sides, count)
    if field.shortest_strip and len(corners) == count:
        corners = _central(room.places(*sides, math.prod(room.steps)), count, step)
    if len(corners) == count:
        return Ground(corners, shape, pitch, True)
    abreast = min(
        range(1, count + 1), key=lambda k: elongation(k * shape[0], -(-count // k) * shape[1])
    )
    plain = Room((abreast * sides[0], count * sides[1]))
    return Ground(plain.places(*sides, count), shape, pitch, False)


def _central(corners: Integers, count: int, step: Rectangle) -> Integers:
    """Those nearest to the middle, in their order: a farm's trial keeps off its headlands."""
    offsets = (corners - corners.mean(axis=0)) * [step.width, step.height] / step.diagonal
    nearest = np.argsort(np.abs(offsets).max(axis=1).round(6), kind="stable")[:count]
    return corners[np.sort(nearest)]


def best_in_field(trials: Trials, room: Room) -> Attainable:
    brief, plots, blocking = trials.brief, trials.plots, trials.blocking
    if trials.design.name != brief.layout:
        return Attainable()
    tiles = trials.design.tiles_a_replication(brief.treatments)
    across, up = np.nan_to_num([blocking.block_x, blocking.block_y], nan=1).astype(int)
    sides = np.multiply(brief.plot.guarded_sides(plots), [across, up]).T.tolist()
    most = tiles * brief.max_replications
    counts = np.array([len(room.places(x, y, most)) // tiles for x, y in sides])
    counts = np.minimum(counts, trials.allowed(trials.price()))
    if not (counts >= 2).any():
        return Attainable()
    detects = trials.detects(trials.assured[brief.horizon], np.maximum(counts, 2))
    best = int(np.where(counts >= 2, detects, math.inf).argmin())
    by_plot = (plots.units_x, plots.units_y, counts, trials.field.to_percent(detects), detects)
    return Attainable(*(float(each[best]) for each in by_plot))

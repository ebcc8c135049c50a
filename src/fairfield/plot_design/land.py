"""Where a plan's blocks lie, and what the field can detect if they do not fit in it."""

import math
from dataclasses import dataclass

import numpy as np

from fairfield.arrays import Integers
from fairfield.domains.room import Room
from fairfield.geometry import Rectangle
from fairfield.plot_design.error_variance import block_shapes
from fairfield.plot_design.plan import Plan
from fairfield.plot_design.trials import Trials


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


def ground_for(plan: Plan, room: Room) -> Ground:
    row, brief, step = plan.row, plan.trials.brief, plan.trials.field.step
    pitch = (row["units_x"] + 2 * brief.guard[0], row["units_y"] + 2 * brief.guard[1])

    def elongation(across: int, up: int) -> float:
        return round(
            abs(math.log(across * pitch[0] * step.width / (up * pitch[1] * step.height))), 9
        )

    if row["layout"] == "rcbd":
        shape = int(row["block_x"]), int(row["block_y"])
    elif brief.layout == "rcbd" and plan.trials.field.shortest_strip:
        shape = (brief.treatments, 1)
    elif brief.layout == "rcbd":
        shape = min(block_shapes(brief.treatments), key=lambda each: elongation(*each))
    else:
        shape = (1, 1)
    count = row["planned_replications"] * (brief.treatments if brief.layout == "crd" else 1)
    sides = (shape[0] * pitch[0], shape[1] * pitch[1])
    corners = room.places(*sides, count)
    if plan.trials.field.shortest_strip and len(corners) == count:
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


def best_in_field(trials: Trials, room: Room) -> dict[str, float]:
    """The trial within the field that detects the least difference, with assurance."""
    brief, plots = trials.brief, trials.plots
    if trials.layout != brief.layout:
        return {}
    tiles = brief.treatments if trials.layout == "crd" else 1
    across, up = brief.guarded_sides(plots)
    sides = zip(across * plots.block_x.fillna(1), up * plots.block_y.fillna(1), strict=True)
    most = tiles * brief.max_replications
    counts = np.array([len(room.places(int(x), int(y), most)) // tiles for x, y in sides])
    counts = np.minimum(counts, trials.allowed(trials.price()))
    if not (counts >= 2).any():
        return {}
    detects = trials.detects(trials.assured[brief.horizon], np.maximum(counts, 2))
    best = int(np.where(counts >= 2, detects, math.inf).argmin())
    return {
        "field_units_x": plots.units_x.iloc[best],
        "field_units_y": plots.units_y.iloc[best],
        "field_replications": counts[best],
        "field_difference": trials.field.to_percent(detects)[best],
        "field_absolute_difference": detects[best],
    }

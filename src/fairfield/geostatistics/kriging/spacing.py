"""The widest grid that meets a target standard error."""

import math
from dataclasses import dataclass
from enum import StrEnum, auto

import numpy as np

from fairfield.geostatistics.kriging.ordinary import grid_kriging_variance, largest_variance
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.shared.geometry import POINT, Rectangle

_OFF_CENTRE = [(0.5, 0.0), (0.0, 0.5), (0.25, 0.25), (0.25, 0.75), (0.5, 0.25), (0.25, 0.5)]


class GridStatus(StrEnum):
    OK = auto()
    ANY_SPACING = auto()
    OUT_OF_REACH = auto()


@dataclass(frozen=True)
class GridPlan:
    """A grid's spacing, sample size and standard error. A target out of reach has no spacing."""

    spacing_x: float
    spacing_y: float
    samples: int | None
    standard_error: float
    status: GridStatus
    note: str


def widest_spacing(
    model: Variogram,
    standard_error: float,
    domain: Rectangle,
    neighbours: int = 25,
    *,
    aspect: float = 1.0,
    block: Rectangle | None = None,
    support: Rectangle = POINT,
) -> GridPlan:
    """Find the widest grid over a domain whose largest kriging standard error meets the target.

    Args:
        model: The point variogram.
        standard_error: The target, in the unit of the values.
        domain: The area to map.
        aspect: The spacing along y over that along x.
        neighbours: How many of the nearest nodes are used.
        block: The area to estimate the mean of; by default one like a sample.
        support: The area of one sample.

    >>> plan = widest_spacing(Variogram("linear"), 2.0, Rectangle(100, 100))
    >>> round(plan.spacing_x, 2), plan.samples
    (7.26, 225)
    """
    if not (standard_error > 0 and aspect > 0 and domain.area > 0):
        raise ValueError("the standard error, the aspect and the domain's sides must be above 0")

    def error(step: float) -> float:
        pitch = (step, step * aspect)
        variance = grid_kriging_variance(model, pitch, neighbours, block=block, support=support)
        # Under a rotated anisotropy the centre may be in line with two nodes, and have a low error.
        if any(each.ratio != 1 and each.angle % 90 for each in model.structures):
            off_centre = largest_variance(model, pitch, neighbours, _OFF_CENTRE, block, support)
            variance = max(variance, off_centre)
        return math.sqrt(variance)

    def plan(step: float, status: GridStatus, note: str) -> GridPlan:
        count = samples_needed(domain, step, step * aspect)
        return GridPlan(step, step * aspect, count, error(step), status, note)

    steps = np.geomspace(*spacing_range(domain, support, aspect, 1e-6), 25)
    # From the wide end: with few neighbours, a block has a high error under a very close grid too.
    errors = []
    for step in steps[::-1]:
        errors.append(error(step))
        if errors[-1] <= standard_error:
            break
    else:
        noise = "The nugget puts" if model.nugget else "The size of a sample puts"
        note = (
            f"{noise} this target out of reach: with {neighbours} neighbours no grid does better "
            f"than {min(errors):.3g}. Estimate means over larger blocks, or use more neighbours."
        )
        return GridPlan(math.nan, math.nan, None, min(errors), GridStatus.OUT_OF_REACH, note)
    if len(errors) == 1:
        note = f"Any grid meets this target, provided that it has {neighbours} samples or more."
        return plan(float(steps[-1]), GridStatus.ANY_SPACING, note)
    good, bad = steps[-len(errors)], steps[1 - len(errors)]
    for _ in range(20):
        middle = math.sqrt(good * bad)
        good, bad = (middle, bad) if error(middle) <= standard_error else (good, middle)
    return plan(float(good), GridStatus.OK, "")


def spacing_range(
    domain: Rectangle, support: Rectangle, aspect: float, finest: float
) -> tuple[float, float]:
    """Return the closest and the widest spacing to search.

    The closest is where a sample would touch the target, or the share ``finest`` of the domain.
    """
    widest = max(domain.width, domain.height / aspect)
    closest = max(
        2 * min(support.width, support.height / aspect), support.width, support.height / aspect
    )
    return max(closest, finest * widest), max(widest, 2 * closest)


def samples_needed(domain: Rectangle, spacing_x: float, spacing_y: float) -> int:
    """Return the sample size of a grid: enough nodes to put the whole domain inside its cells."""
    across, up = domain.width / spacing_x, domain.height / spacing_y
    return (math.ceil(across - 1e-9) + 1) * (math.ceil(up - 1e-9) + 1)

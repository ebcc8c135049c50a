"""Where a plan's blocks lie, and what the field can detect if they do not fit in it."""

import math
from dataclasses import replace
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fairfield.shared.arrays import Floats, Integers
from fairfield.shared.domains.room import Room
from fairfield.shared.geometry import Rectangle
from fairfield.trials.design import TrialGround
from fairfield.trials.designs import designs
from fairfield.trials.frames import capacity, framed, spaces_in_a_frame
from fairfield.trials.plan import TrialPlan
from fairfield.trials.precision import PlotSemivariances
from fairfield.trials.site import Site
from fairfield.trials.sizing import Trials
from fairfield.trials.spaces import GridShape, Spaces

_SHIFTS, _ANCHORS = 5, 60
# On more cells than this, the tiles are not shifted.
_LARGE = 50_000


class Attainable(NamedTuple):
    """The trial within the field that has the smallest detectable difference, with assurance."""

    units_x: float = math.nan
    units_y: float = math.nan
    replications: float = math.nan
    difference: float = math.nan
    absolute_difference: float = math.nan


def ground_for(plan: TrialPlan, site: Site) -> TrialGround:
    brief, (shape, _) = plan.trials.brief, _tiles(plan, site)
    spaces = _in_the_field(plan, site, choosy=brief.on_field)
    found = spaces or _on_a_plain_rectangle(plan, site)

    def gamma(span: ArrayLike) -> PlotSemivariances:
        return PlotSemivariances(
            site.model, site.field, brief.plot.guard, np.add(span, plan.pitch).tolist()
        )

    def covariance(own: Spaces) -> Floats:
        """Return the covariance of the plots, up to a constant that no contrast depends on."""
        apart = [np.abs(first[:, None] - first) for first in (own.first_x, own.first_y)]
        lags = [np.flatnonzero(np.bincount(each.ravel())) for each in apart]
        table = gamma([each[-1] for each in lags]).between(plan.plot, *lags)
        semivariance = table[np.searchsorted(lags[0], apart[0]), np.searchsorted(lags[1], apart[1])]
        return (2 - semivariance / (table.max() or 1)) + 1e-6 * np.eye(len(own))

    tile = cache(lambda: gamma(np.multiply(shape, plan.pitch)).tile(plan.plot, shape))
    return TrialGround(found, shape, spaces is not None, tile, covariance)


def fits_the_field(plan: TrialPlan, site: Site) -> bool:
    return _in_the_field(plan, site, choosy=False) is not None


def _tiles(plan: TrialPlan, site: Site) -> tuple[GridShape, int]:
    """Return the shape and the number of a plan's tiles."""
    brief = plan.trials.brief
    design = designs()[brief.layout]
    shapes = design.shapes(brief, site.strips)
    shape = plan.block or min(shapes, key=lambda each: _elongation(plan, *each))
    return shape, int(design.tile_count(plan.replications, brief))


def _elongation(plan: TrialPlan, across: int, up: int) -> float:
    step, pitch = plan.trials.field.step, plan.pitch
    return round(abs(math.log(across * pitch[0] * step.width / (up * pitch[1] * step.height))), 9)


def _in_the_field(plan: TrialPlan, site: Site, choosy: bool) -> Spaces | None:
    brief, (shape, tiles), pitch = plan.trials.brief, _tiles(plan, site), plan.pitch
    room = site.plantable if brief.on_field else site.room
    whole = framed(brief, shape, tiles) if any(brief.frame) else None
    (across, up), count = np.multiply(whole or shape, pitch).tolist(), 1 if whole else tiles
    if len(corners := room.places(across, up, count)) < count:
        return None
    if site.strips and not choosy:
        corners = _central(room.places(across, up, math.prod(room.steps)), count, site.field.step)
    if choosy and site.values is not None:
        corners = _most_uniform_tiles(room, site.values, (across, up), count, site.field.step)
    if not whole:
        return Spaces.of_tiles(corners, shape, pitch)
    spaces = spaces_in_a_frame(whole, shape, tiles, pitch)
    return replace(
        spaces, first_x=spaces.first_x + corners[0, 0], first_y=spaces.first_y + corners[0, 1]
    )


def _on_a_plain_rectangle(plan: TrialPlan, site: Site) -> Spaces:
    brief, (shape, tiles), pitch = plan.trials.brief, _tiles(plan, site), plan.pitch
    if any(brief.frame):
        return spaces_in_a_frame(framed(brief, shape, tiles), shape, tiles, pitch)
    abreast = min(
        range(1, tiles + 1),
        key=lambda k: _elongation(plan, k * shape[0], -(-tiles // k) * shape[1]),
    )
    across, up = np.multiply(shape, pitch).tolist()
    return Spaces.of_tiles(
        Room((abreast * across, tiles * up)).places(across, up, tiles), shape, pitch
    )


def _central(corners: Integers, count: int, step: Rectangle) -> Integers:
    """Select the tiles nearest to the middle, to keep a farm's trial off its headlands."""
    offsets = (corners - corners.mean(axis=0)) * [step.width, step.height] / step.diagonal
    nearest = np.argsort(np.abs(offsets).max(axis=1).round(6), kind="stable")[:count]
    return corners[np.sort(nearest)]


def best_in_field(trials: Trials, site: Site) -> Attainable:
    """Find the most sensitive trial that fits the field, among those tried for any land."""
    brief, plots, blocking = replace(trials.brief, on_field=True), trials.plots, trials.blocking
    if trials.design.name != brief.layout:
        return Attainable()
    pitches = np.transpose(brief.plot.guarded_sides(plots)).tolist()
    shapes = np.nan_to_num([blocking.block_x, blocking.block_y], nan=1).astype(int).T.tolist()
    held = [capacity(trials.design, site, brief, *way) for way in zip(pitches, shapes, strict=True)]
    counts = np.minimum(held, trials.allowed(trials.price()))
    if not counts.any():
        return Attainable()
    detects = trials.detectable_difference(trials.assured[brief.horizon], trials.place_of(counts))
    best = int(np.where(counts > 0, detects, math.inf).argmin())
    by_plot = (plots.units_x, plots.units_y, counts, trials.field.to_percent(detects), detects)
    return Attainable(*(float(each[best]) for each in by_plot))


def _most_uniform_tiles(
    room: Room, values: Floats, sides: GridShape, count: int, step: Rectangle
) -> Integers:
    """Return the corners of ``count`` adjacent tiles with the least variance within them.

    A unit with no value counts as a very variable one.
    """
    centred = np.nan_to_num(values - np.nanmean(values))
    layers = [
        np.pad(each.cumsum(0).cumsum(1), [(1, 0), (1, 0)])
        for each in (np.isfinite(values), centred, centred**2)
    ]
    poor, best = 2 * np.nanvar(values), (math.inf, np.empty((0, 2), int))
    for corners in _packings(room, sides, count):
        (x, y), (across, up) = corners.T, sides
        known, total, squares = (
            s[y + up, x + across] - s[y, x + across] - s[y + up, x] + s[y, x] for s in layers
        )
        roughness = squares - total**2 / known.clip(1) + poor * (across * up - known)
        for anchor in corners[:: math.ceil(len(corners) / _ANCHORS)]:
            away = np.abs(corners - anchor) * [step.width, step.height] / step.diagonal
            near = np.sort(
                np.lexsort((away.sum(axis=1).round(6), away.max(axis=1).round(6)))[:count]
            )
            if (score := roughness[near].sum()) < best[0] * (1 - 1e-9):
                best = score, corners[near]
    return best[1]


def _packings(room: Room, sides: GridShape, count: int) -> list[Integers]:
    """List all the tiles that fit, for each of several offsets of the first tile."""
    inside = np.ones(room.steps[::-1], bool) if room.inside is None else room.inside
    slack = [
        min(side - 1, steps - side) * (inside.size <= _LARGE)
        for side, steps in zip(sides, room.steps, strict=True)
    ]
    found = []
    for x, y in product(
        *(np.unique(np.linspace(0, each, _SHIFTS).round()).astype(int) for each in slack)
    ):
        rest = (
            room
            if x == y == 0
            else type(room)(
                inside[y:, x:].shape[::-1], None if room.inside is None else inside[y:, x:]
            )
        )
        found.append(rest.places(*sides, inside.size) + np.array([x, y]))
    return [corners for corners in found if len(corners) >= count]

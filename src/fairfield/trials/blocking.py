"""The tiles that a design can lay each candidate plot in, and their error variances."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fairfield.shared.arrays import Floats, Integers
from fairfield.shared.calibration import constants
from fairfield.shared.errors import InputError
from fairfield.trials.analysis.models import MIN_DF_FOR_SPATIAL
from fairfield.trials.brief import Brief
from fairfield.trials.design import Design
from fairfield.trials.frames import capacity, tile_shapes
from fairfield.trials.precision import LONGEST_TILE, PlotSemivariances
from fairfield.trials.site import Site
from fairfield.trials.spaces import GridShape

# Above this many replications the error variance is taken to fall no further.
_COUNTS = 40
# Of more plots than this, only the smallest and the most economical are tried in every tile.
_MAX_PLOTS = 120
_MAX_SHAPES = 6


@dataclass(frozen=True)
class Blocking:
    """The ways to lay a trial out. Each way is a candidate plot, given by its index, in a tile.

    Its tile has ``block_x`` × ``block_y`` plots, or NaN for none. One replication takes so many
    ``spaces``, and the field holds ``most`` of them. ``variance`` is by [way, count]: that of the
    error of complete blocks which would be as precise. The last serves for all higher counts.
    """

    places: Integers
    block_x: Floats
    block_y: Floats
    spaces: Floats
    most: Floats
    variance: Floats


class _Way(NamedTuple):
    place: int
    shape: GridShape
    most: float
    variance: Floats


def is_spatial(design: Design, brief: Brief) -> bool:
    return brief.spatial or design.spatial


def mean_replications(design: Design, brief: Brief) -> Floats:
    """Return the mean number of plots of a treatment, for each count of replications."""
    counts = design.counts(brief)
    return (
        design.tile_count(counts, brief) * design.in_a_tile(brief).mean()
        if design.blocked
        else counts * 1.0
    )


def blocking_of(design: Design, site: Site, brief: Brief) -> Blocking:
    """List the ways to lay each candidate plot out under a design.

    Where the trial need not fit the field, each plot has one way: that with the least error.
    """
    if not design.blocked:
        return _anywhere(design, site, brief)
    ways = list(_ways(design, site, brief, unbounded=bool(brief.block or any(brief.frame))))
    if not (ways or brief.plain):
        ways = list(_ways(design, site, brief, unbounded=True))
    if not ways and (brief.block or not brief.plain):
        raise InputError(
            f"a replication would be over {LONGEST_TILE} units long with these plots. Give it "
            "another shape with `design.block`, `rows` or `columns`, or use smaller plots."
        )
    across, up = np.reshape([way.shape for way in ways], (-1, 2)).T * 1.0
    first = design.counts(brief)[0]
    return Blocking(
        places=np.array([way.place for way in ways], int),
        block_x=across,
        block_y=up,
        spaces=across * up * (design.tile_count(first, brief) / first),
        most=np.array([way.most for way in ways]),
        variance=np.array([way.variance for way in ways]) if ways else np.empty((0, 1)),
    )


def _anywhere(design: Design, site: Site, brief: Brief) -> Blocking:
    """Describe a design without blocks: its error variance is V(W, W0) · n / (n − 1)."""
    plots = site.plots
    count, none = np.maximum(site.room.cells / plots.units, 2), np.full(len(plots), math.nan)
    pitches = zip(*brief.plot.guarded_sides(plots), strict=True)
    most = [capacity(design, site, brief, pitch, (1, 1)) for pitch in pitches]
    spaces, variance = (
        np.full(len(plots), brief.treatments * 1.0),
        plots.variance * count / (count - 1),
    )
    return Blocking(np.arange(len(plots)), none, none, spaces, np.array(most), variance[:, None])


def _ways(design: Design, site: Site, brief: Brief, unbounded: bool) -> Iterator[_Way]:
    plots, shapes = site.plots, tile_shapes(design, brief, site.strips)
    pitches = np.transpose(brief.plot.guarded_sides(plots))
    longest_lags = (pitches.max(axis=0) * np.max(shapes, axis=0)) if unbounded else site.field.steps
    gamma = PlotSemivariances(
        site.model, site.field, brief.plot.guard, np.minimum(longest_lags, LONGEST_TILE).tolist()
    )
    for place in _worth_trying(site, brief):
        plot, ways = (int(plots.units_x[place]), int(plots.units_y[place])), []
        spans = {shape: [gamma.span(k, plot[k], shape[k]) for k in (0, 1)] for shape in shapes}
        fitting = [
            shape
            for shape, span in spans.items()
            if max(span) <= LONGEST_TILE and (unbounded or site.room.fits(*span))
        ]
        fitting = site.trusted({shape: spans[shape] for shape in fitting})
        held = {shape: capacity(design, site, brief, pitches[place], shape) for shape in fitting}
        among = {shape: gamma.among(plot, shape) for shape in fitting}
        for shape in _promising(among, held):
            variance = np.array([among[shape]])
            if not design.textbook or brief.spatial:
                variance = _effective_variance(design, brief, gamma, plot, shape)
            ways.append(_Way(place, shape, held[shape], variance))
        yield from _pareto_optimal(ways)


def _worth_trying(site: Site, brief: Brief) -> Integers:
    plots = site.plots
    if len(plots) <= _MAX_PLOTS or brief.plot.longest or (brief.plain and not brief.on_field):
        return np.arange(len(plots))
    by_size, by_cost = (
        np.argsort(key, kind="stable")
        for key in (plots.units, brief.plot.price(plots) * plots.variance)
    )
    return np.union1d(by_size[: 2 * _MAX_PLOTS // 3], by_cost[: _MAX_PLOTS // 3])


def _promising(among: dict[GridShape, float], held: dict[GridShape, float]) -> list[GridShape]:
    """Select the tiles with the least variance, and any of which the field holds more."""
    ordered, found = sorted(among, key=among.__getitem__), list[GridShape]()
    for shape in ordered:
        if len(found) < _MAX_SHAPES or held[shape] > max(held[each] for each in found):
            found.append(shape)
    return found


def _pareto_optimal(ways: list[_Way]) -> Iterator[_Way]:
    """Yield the ways for which no other has both less error and as much room."""
    most = -1.0
    for way in sorted(ways, key=lambda each: each.variance[:2].mean()):
        if way.most > most:
            most = way.most
            yield way


def _effective_variance(
    design: Design, brief: Brief, gamma: PlotSemivariances, plot: GridShape, shape: GridShape
) -> Floats:
    """Return the effective error variance, by count of replications.

    Estimated variance components gain less than known ones, the more so the fewer the plots.
    """
    tile, known = gamma.tile(plot, shape), constants()
    counts, mean = design.counts(brief)[:_COUNTS], mean_replications(design, brief)[:_COUNTS]
    df = (mean - 1) * (brief.treatments - 1)
    own = design.strata(tile, brief)
    variance = own.effective_error_variance(mean)
    if len(own.variance) > 1:
        variance *= np.exp(known.blocks_bias + known.blocks_fitting / df.clip(MIN_DF_FOR_SPATIAL))
    if is_spatial(design, brief):
        loss = known.spatial_bias + known.spatial_fitting / df.clip(MIN_DF_FOR_SPATIAL)
        loss -= known.layout_gain * design.spatial
        fitted = tile.spatial.effective_error_variance(mean) * np.exp(loss)
        variance = np.where(df >= MIN_DF_FOR_SPATIAL, fitted, variance)
    # Entries with one plot differ by more than their share of all the plots would say.
    plots_of_entries = (
        design.tile_count(counts, brief)[:, None] * design.in_a_tile(brief)[~brief.is_check]
    )
    return variance * counts * (1 / plots_of_entries).mean(axis=1)

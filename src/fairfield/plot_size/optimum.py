"""The plot that gives a set precision for the least cost: by Smith's law, and by direct search."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from fairfield.geostatistics.models.hypothesis import COMBINED, OBSERVED
from fairfield.plot_size.candidates import Candidates, PlotBrief, PlotStatus
from fairfield.plot_size.cost_laws import optimum_over_cost_ratio, relative_cost, shape_effect
from fairfield.shared.arrays import Floats, Mask
from fairfield.shared.domains.room import Room, runs_of
from fairfield.shared.errors import InputError
from fairfield.shared.field import Field


class Optimum(NamedTuple):
    units: float = math.nan
    units_x: float = math.nan
    units_y: float = math.nan
    units_lower: float = math.nan
    units_upper: float = math.nan
    status: PlotStatus = PlotStatus.OK
    note: str = ""


# In units, each of which is one pass of the boom or more.
WIDEST_STRIP = 4
# By method and source.
Optima = dict[tuple[str, str], Optimum]


def optimum_table(found: Optima, field: Field, recommended: tuple[str, str]) -> pd.DataFrame:
    rows = [{"method": m, "source": s, **optimum._asdict()} for (m, s), optimum in found.items()]
    optima = pd.DataFrame(rows)
    return optima.assign(
        width=optima.units_x * field.step.width,
        height=optima.units_y * field.step.height,
        recommended=[key == recommended for key in found],
    )


def cost_table(
    field: Field,
    room: Room,
    predicted: pd.DataFrame,
    indices: pd.DataFrame,
    brief: PlotBrief,
    shortest_strip: float = 0.0,
) -> pd.DataFrame:
    """Tabulate cost × predicted variance, relative to the least, for each testable plot.

    With a ``shortest_strip``, the plots are strips of at least that length.
    """
    plots = predicted.assign(units=predicted.units_x * predicted.units_y)
    plots = _strips(plots, field, brief, shortest_strip) if shortest_strip else plots
    plots = plots[testable(room, plots, brief) | _are_long_strips(room, plots, brief)]
    cost = brief.price(Candidates.of(plots)) * plots.variance
    least = cost.groupby(plots.hypothesis).transform("min")
    law = indices.set_index("source").loc[OBSERVED if field.gridded else COMBINED]
    smith = _smith(law.b, room, brief).units
    by_smith = relative_cost(law.b, plots.units / smith) if smith > 0 else math.nan
    return pd.DataFrame(
        {
            **plots[["hypothesis", "units_x", "units_y", "units", "width", "height", "variance"]],
            "cv": field.cv(plots.variance),
            "relative_cost": (cost / least.where(least > 0)).fillna(1.0),
            "smith_relative_cost": by_smith,
            "shape_effect": shape_effect(law.b_x, law.b_y, plots.units_x, plots.units_y),
        }
    ).reset_index(drop=True)


def _are_long_strips(room: Room, plots: pd.DataFrame, brief: PlotBrief) -> pd.Series:
    """Mark narrow strips of any length that fit the field, if the longest are preferred."""
    across, up = brief.fixed
    narrow = plots.units_x == across if across else plots.units_x <= WIDEST_STRIP
    fit = [
        brief.longest and not up and room.fits(*sides)
        for sides in zip(plots.units_x, plots.units_y, strict=True)
    ]
    return narrow & np.array(fit, bool)


def _strips(plots: pd.DataFrame, field: Field, brief: PlotBrief, smoothing: float) -> pd.DataFrame:
    """Select strips longer than the combine's smoothing and, unless fixed, twice their width."""
    shortest = min(smoothing, plots.height.max()) * (1 - 1e-9)
    if brief.fixed[1] and brief.fixed[1] * field.step.height < shortest:
        raise InputError(
            f"`design.fixed_units` asks for strips shorter than the {smoothing:.3g} that the "
            "combine smooths over. Give more units along y, or lower `smoothing`."
        )
    long = plots[plots.height >= shortest]
    long = long[long.units_x <= WIDEST_STRIP] if brief.longest and not brief.fixed[0] else long
    slender = (long.height >= 2 * long.width * (1 - 1e-9)) | any(brief.fixed)
    return long[slender] if slender.any() else long


def optima_by_source(
    room: Room, costs: pd.DataFrame, indices: pd.DataFrame, brief: PlotBrief
) -> Optima:
    """Find each method's optimum for each source. Smith's takes its interval from that of b."""
    found = {}
    for law in indices.itertuples():
        smith, lower, upper = (_smith(b, room, brief) for b in (law.b, law.b_lower, law.b_upper))
        if not math.isnan(smith.units + law.b_lower):
            ends = np.nan_to_num(lower.units), np.nan_to_num(upper.units, nan=math.inf)
            smith = smith._replace(units_lower=float(ends[0]), units_upper=float(ends[1]))
        found["smith", law.source] = smith
        found["anisotropic", law.source] = _anisotropic(law.b_x, law.b_y, room, brief)
        if law.source != OBSERVED:
            own = costs[costs.hypothesis == law.source]
            plots = Candidates.of(own)
            best = least_cost(plots, own.relative_cost.to_numpy())
            found["direct_search", law.source] = at_plot(plots, best, brief)
    return found


def least_cost(plots: Candidates, relative_cost: Floats) -> int:
    """Return the index of the cheapest plot; of several, that of the most nearly square."""
    slender = np.abs(np.log(plots.width / plots.height)).round(9)
    return int(np.lexsort((plots.units_y, slender, relative_cost.round(9)))[0])


def testable(room: Room, plots: pd.DataFrame, brief: PlotBrief) -> pd.Series:
    """Mark the plots that fit ``min_plots`` times, and three times along each side that grows.

    V(W, W0) falls to 0 as a plot fills the field, and so does the part of it along one axis as the
    plot spans that axis. Without these limits such a plot would win, and on this field alone.
    """
    smallest, repeated = True, True
    for key, steps, fixed in zip("xy", room.steps, brief.fixed, strict=True):
        units = plots[f"units_{key}"]
        if fixed and not (units == fixed).any():
            raise InputError(
                f"`design.fixed_units` asks for {fixed} units along {key}, but no candidate plot "
                f"has that many; the field has {steps}. Give a smaller number."
            )
        least = units == (fixed or units.min())
        smallest = smallest & least
        repeated = repeated & (least if fixed else least | (steps // units >= 3))
    if not room.fits(*(least := [side or 1 for side in brief.fixed])):
        raise InputError(
            f"`design.fixed_units` asks for plots of {least[0]} × {least[1]} units or more, which "
            "fit nowhere inside the outline of the field. Give a smaller number."
        )
    count, shapes = cache(room.count), plots[["units_x", "units_y"]].to_numpy()
    enough = np.zeros(len(plots), bool)
    enough[repeated] = [count(*shape) >= brief.min_plots for shape in shapes[repeated].tolist()]
    return smallest | enough


def _smith(b: float, room: Room, brief: PlotBrief) -> Optimum:
    """Return Smith's optimum n0 = K1 b / (K2 (1 − b)), or the reason that there is none."""
    if math.isnan(b):
        return Optimum(
            status=PlotStatus.NO_INDEX, note="The field has too few block sizes to give b."
        )
    if b >= 1 - 1e-9:
        note = "b is 1 or more: variance falls at least as fast as area grows, so no size is best."
        return Optimum(
            status=PlotStatus.NO_OPTIMUM, note=f"{note} Use the largest plot that is practical."
        )
    if b <= 0:
        note = "b is 0 or less: larger plots vary no less. Use the smallest plot that is practical."
        return Optimum(status=PlotStatus.NO_OPTIMUM, note=note)
    units = float(optimum_over_cost_ratio(b)) * brief.per_plot / brief.per_unit
    if units > max(room.cells / brief.min_plots, 1):
        note = f"The optimum is too large for the field to hold {brief.min_plots} such plots."
        return Optimum(
            status=PlotStatus.BEYOND_FIELD, note=f"{note} The data cannot say how large."
        )
    if units < 1:
        return Optimum(
            units, status=PlotStatus.BELOW_ONE_UNIT, note="The optimum is under one unit."
        )
    return Optimum(units)


def _anisotropic(b_x: float, b_y: float, room: Room, brief: PlotBrief) -> Optimum:
    """Return the optimum one unit wide, along the axis of larger index (1994, Eq. 24 and 25)."""
    along_x = not (b_y > b_x or math.isnan(b_x))
    found = _smith(b_x if along_x else b_y, room, brief)
    if math.isnan(found.units):
        return found
    whole = math.ceil(found.units)
    if not room.fits(*((whole, 1) if along_x else (1, whole))):
        note = f"The optimum is a strip along {'x' if along_x else 'y'} longer than the field."
        return Optimum(status=PlotStatus.BEYOND_FIELD, note=note)
    units = max(found.units, 1.0)
    return found._replace(units=units, units_x=units**along_x, units_y=units ** (not along_x))


def at_plot(plots: Candidates, place: int, brief: PlotBrief) -> Optimum:
    """Describe one candidate plot as an optimum, with a note if it is the largest available."""
    x, y = float(plots.units_x[place]), float(plots.units_y[place])
    found = Optimum(x * y, x, y)
    if not at_edge(plots, place, brief):
        return found
    note = (
        "The field is too small to test a larger plot than this, which would not fit "
        f"{brief.min_plots} times in it, or three times along a side. One may be better still."
    )
    return found._replace(status=PlotStatus.AT_EDGE, note=note)


def at_edge(plots: Candidates, place: int, brief: PlotBrief) -> bool:
    x, y = plots.units_x, plots.units_y
    longer, taller = (x > x[place]) & (y == y[place]), (y > y[place]) & (x == x[place])
    sides = zip((longer, taller), (x[place], y[place]), brief.fixed, strict=True)
    # A side of one unit that cannot grow is no edge if the plot gains by staying narrow there.
    free = [(not grown.any(), units > 1) for grown, units, fixed in sides if not fixed]
    return bool(free) and (all(stops for stops, _ in free) or any(map(all, free)))


def whole_strips(land: Mask, field: Field, brief: PlotBrief) -> list[tuple[int, int]]:
    """List the strips that run the length of the land, or fill it two or three in a line."""
    if not land.any():
        return []
    _, start, stop = runs_of(land.T)
    runs = np.quantile(
        stop - start, [0.1, 0.3, 0.5, 0.7, 0.9], weights=stop - start, method="inverted_cdf"
    )
    lengths = np.unique(runs[:, None] // [1, 2, 3] - 2 * brief.guard[1]).astype(int)
    widths = range(1, min(WIDEST_STRIP, field.steps[0]) + 1)
    return [(across, up) for across in widths for up in lengths[lengths > 0].tolist()]

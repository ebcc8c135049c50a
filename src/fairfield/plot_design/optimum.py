"""The plot that gives a set precision for the least cost: by Smith's law, and by direct search."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from fairfield.arrays import Floats, Integers
from fairfield.config.base import Margins
from fairfield.config.hypotheses import COMBINED
from fairfield.config.sections import DesignSettings
from fairfield.errors import InputError
from fairfield.field import Field
from fairfield.plot_design.cost_laws import optimum_over_cost_ratio, relative_cost, shape_effect
from fairfield.plot_design.heterogeneity import OBSERVED

ASSUMED_COSTS = {"per_plot": 4.0, "per_unit": 1.0}
NEAR = 1.05


class Optimum(NamedTuple):
    units: float = math.nan
    units_x: float = math.nan
    units_y: float = math.nan
    units_lower: float = math.nan
    units_upper: float = math.nan
    status: str = "ok"
    note: str = ""


def costs_of(settings: DesignSettings) -> dict[str, float]:
    return ASSUMED_COSTS | settings.cost.model_dump(exclude_none=True)


def guarded_sides(plots: pd.DataFrame, guard: Margins) -> tuple[Integers, Integers]:
    """The units of each plot with its guard rows, along x and along y."""
    return plots.units_x.to_numpy() + 2 * guard.x, plots.units_y.to_numpy() + 2 * guard.y


def plot_price(
    plots: pd.DataFrame, settings: DesignSettings, cost_ratio: float | None = None
) -> Floats:
    """K1 + K2 × the units of a plot and its guard rows. ``cost_ratio`` stands in for K1 / K2."""
    costs, gross = costs_of(settings), np.multiply(*guarded_sides(plots, settings.guard))
    fixed = costs["per_plot"] if cost_ratio is None else cost_ratio * costs["per_unit"]
    return fixed + costs["per_unit"] * gross


def cost_table(
    field: Field, predicted: pd.DataFrame, indices: pd.DataFrame, settings: DesignSettings
) -> pd.DataFrame:
    """Cost × predicted variance of each plot that the field holds enough of, over the least."""
    costs = costs_of(settings)
    plots = predicted.assign(units=predicted.units_x * predicted.units_y)
    plots = plots[testable(field, plots, settings)]
    cost = plot_price(plots, settings) * plots.variance
    least = cost.groupby(plots.hypothesis).transform("min")
    law = indices.set_index("source").loc[OBSERVED if field.gridded else COMBINED]
    smith = _smith(law.b, field, costs, settings.min_plots).units
    return pd.DataFrame(
        {
            **plots[["hypothesis", "units_x", "units_y", "units", "width", "height", "variance"]],
            "cv": 100 * np.sqrt(plots.variance) / field.mean if field.mean > 0 else math.nan,
            "relative_cost": (cost / least.where(least > 0)).fillna(1.0),
            "smith_relative_cost": relative_cost(law.b, plots.units / smith)
            if smith > 0
            else math.nan,
            "shape_effect": shape_effect(law.b_x, law.b_y, plots.units_x, plots.units_y),
        }
    ).reset_index(drop=True)


def optima_by_source(
    field: Field, costs: pd.DataFrame, indices: pd.DataFrame, settings: DesignSettings
) -> dict[tuple[str, str], Optimum]:
    """By method and source. Smith's optimum takes its interval from that of b."""
    prices, fewest, found = costs_of(settings), settings.min_plots, {}
    for law in indices.itertuples():
        smith, lower, upper = (
            _smith(b, field, prices, fewest) for b in (law.b, law.b_lower, law.b_upper)
        )
        if not math.isnan(smith.units + law.b_lower):
            ends = np.nan_to_num(lower.units), np.nan_to_num(upper.units, nan=math.inf)
            smith = smith._replace(units_lower=float(ends[0]), units_upper=float(ends[1]))
        found["smith", law.source] = smith
        found["anisotropic", law.source] = _anisotropic(law.b_x, law.b_y, field, prices, fewest)
        if law.source != OBSERVED:
            own = costs[costs.hypothesis == law.source]
            slender = np.abs(np.log(own.width / own.height)).round(9)
            best = own.iloc[np.lexsort((own.units_y, slender, own.relative_cost.round(9)))[0]]
            found["direct_search", law.source] = at_plot(best, own, settings)
    return found


def testable(field: Field, plots: pd.DataFrame, settings: DesignSettings) -> pd.Series:
    """The plots that the field holds ``min_plots`` of, and three along each side that they grow on.

    V(W, W0) falls to 0 as a plot fills the field, and so does the part of it along one axis as the
    plot spans that axis. Without these limits such a plot would win, and on this field alone.
    """
    smallest, repeated, count = True, True, 1
    for key, steps in zip("xy", field.steps, strict=True):
        units, fixed = plots[f"units_{key}"], getattr(settings.fixed_units, key)
        if fixed and not (units == fixed).any():
            raise InputError(
                f"`design.fixed_units` asks for {fixed} units along {key}, but no candidate plot "
                f"has that many; the field has {steps}. Give a smaller number."
            )
        least = units == (fixed or 1)
        smallest, count = smallest & least, count * (steps // units)
        repeated = repeated & (least if fixed else least | (steps // units >= 3))
    return (repeated & (count >= settings.min_plots)) | smallest


def _smith(b: float, field: Field, costs: dict[str, float], min_plots: int) -> Optimum:
    """n0 = K1 b / (K2 (1 − b)), where that means something."""
    if math.isnan(b):
        return Optimum(status="no_index", note="The field has too few block sizes to give b.")
    if b >= 1 - 1e-9:
        note = "b is 1 or more: variance falls at least as fast as area grows, so no size is best."
        return Optimum(status="no_optimum", note=f"{note} Use the largest plot that is practical.")
    if b <= 0:
        note = "b is 0 or less: larger plots vary no less. Use the smallest plot that is practical."
        return Optimum(status="no_optimum", note=note)
    units = float(optimum_over_cost_ratio(b)) * costs["per_plot"] / costs["per_unit"]
    if units > max(math.prod(field.steps) / min_plots, 1):
        note = f"The optimum is too large for the field to hold {min_plots} such plots."
        return Optimum(status="beyond_field", note=f"{note} The data cannot say how large.")
    if units < 1:
        return Optimum(units, status="below_one_unit", note="The optimum is under one unit.")
    return Optimum(units)


def _anisotropic(
    b_x: float, b_y: float, field: Field, costs: dict[str, float], min_plots: int
) -> Optimum:
    """A plot one unit wide, lying along the axis with the larger index (1994, Eq. 24 and 25)."""
    along_x = not (b_y > b_x or math.isnan(b_x))
    found = _smith(b_x if along_x else b_y, field, costs, min_plots)
    if math.isnan(found.units):
        return found
    if found.units > field.steps[not along_x]:
        note = f"The optimum is a strip along {'x' if along_x else 'y'} longer than the field."
        return Optimum(status="beyond_field", note=note)
    units = max(found.units, 1.0)
    return found._replace(units=units, units_x=units**along_x, units_y=units ** (not along_x))


def at_plot(best: pd.Series, costs: pd.DataFrame, settings: DesignSettings) -> Optimum:
    """One of the candidate plots, with a word if it is as large as they go."""
    found = Optimum(float(best.units), float(best.units_x), float(best.units_y))
    longer = (costs.units_x > best.units_x) & (costs.units_y == best.units_y)
    taller = (costs.units_y > best.units_y) & (costs.units_x == best.units_x)
    # A side of one unit that cannot grow is no edge if the plot gains by staying narrow there.
    stopped = [not grown.any() for grown in (longer, taller)]
    sides = zip(stopped, found[1:3], (settings.fixed_units.x, settings.fixed_units.y), strict=True)
    free = [(stops, units > 1) for stops, units, fixed in sides if not fixed]
    if free and (all(stops for stops, _ in free) or any(map(all, free))):
        return found._replace(
            status="at_edge",
            note="This plot is at the edge of what the field can test. The next size up would not "
            f"fit {settings.min_plots} times in it, or three times along a side; it may be "
            "better still, but the data cannot tell.",
        )
    return found

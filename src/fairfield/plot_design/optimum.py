"""The optimum-plot stage: the plot that gives a set precision for the least cost."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from fairfield.config.hypotheses import COMBINED
from fairfield.config.sections import DesignSettings
from fairfield.field import Field
from fairfield.plot_design.cost_laws import optimum_over_cost_ratio, relative_cost, shape_effect
from fairfield.plot_design.heterogeneity import OBSERVED

ASSUMED_COSTS = {"per_plot": 4.0, "per_unit": 1.0}
NEAR = 1.05


class Optimum(NamedTuple):
    units: float = math.nan
    units_x: float = math.nan
    units_y: float = math.nan
    status: str = "ok"
    note: str = ""


def costs_of(settings: DesignSettings) -> dict[str, float]:
    return ASSUMED_COSTS | settings.cost.model_dump(exclude_none=True)


def cost_table(
    field: Field, predicted: pd.DataFrame, indices: pd.DataFrame, settings: DesignSettings
) -> pd.DataFrame:
    """Cost × predicted variance of each plot that the field holds enough of, over the least."""
    costs = costs_of(settings)
    plots = predicted.assign(units=predicted.units_x * predicted.units_y)
    plots = plots[testable(field, plots, settings.min_plots)]
    cost = (costs["per_plot"] + costs["per_unit"] * plots.units) * plots.variance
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


def optimum_table(
    field: Field, costs: pd.DataFrame, indices: pd.DataFrame, settings: DesignSettings
) -> pd.DataFrame:
    """Each method's optimum for each source. The direct search on `combined` is recommended."""
    prices, rows = costs_of(settings), []
    for law in indices.itertuples():
        found = {
            "smith": _smith(law.b, field, prices, settings.min_plots),
            "anisotropic": _anisotropic(law.b_x, law.b_y, field, prices, settings.min_plots),
        }
        if law.source != OBSERVED:
            own = costs[costs.hypothesis == law.source]
            found["direct_search"] = _searched(own, settings.min_plots)
        rows += [{"method": m, "source": law.source, **o._asdict()} for m, o in found.items()]
    table = pd.DataFrame(rows)
    assumed = [key for key in prices if getattr(settings.cost, key) is None]
    return table.assign(
        width=table.units_x * field.step.width,
        height=table.units_y * field.step.height,
        recommended=(table.method == "direct_search") & (table.source == COMBINED),
        cost_per_plot=prices["per_plot"],
        cost_per_unit=prices["per_unit"],
        assumed_costs=", ".join(assumed),
    )


def testable(field: Field, plots: pd.DataFrame, min_plots: int) -> pd.Series:
    """The plots that the field holds ``min_plots`` of, and three along each side that they grow on.

    V(W, W0) falls to 0 as a plot fills the field, and so does the part of it along one axis as the
    plot spans that axis. Without these limits such a plot would win, and on this field alone.
    """
    across, down = field.steps[0] // plots.units_x, field.steps[1] // plots.units_y
    repeated = ((across >= 3) | (plots.units_x == 1)) & ((down >= 3) | (plots.units_y == 1))
    return (repeated & (across * down >= min_plots)) | (plots.units_x * plots.units_y == 1)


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


def _searched(costs: pd.DataFrame, min_plots: int) -> Optimum:
    """The cheapest plot; among equals, the squarest."""
    slender = np.abs(np.log(costs.width / costs.height))
    best = costs.iloc[
        np.lexsort((costs.units_y, slender.round(9), costs.relative_cost.round(9)))[0]
    ]
    found = Optimum(float(best.units), float(best.units_x), float(best.units_y))
    longer = (costs.units_x > best.units_x) & (costs.units_y == best.units_y)
    taller = (costs.units_y > best.units_y) & (costs.units_x == best.units_x)
    # A side of one unit that cannot grow is no edge if the plot gains by staying narrow there.
    stopped = [not grown.any() for grown in (longer, taller)]
    if all(stopped) or (stopped[0] and best.units_x > 1) or (stopped[1] and best.units_y > 1):
        return found._replace(
            status="at_edge",
            note="This plot is at the edge of what the field can test. The next size up would not "
            f"fit {min_plots} times in it, or three times along a side; it may be better still, "
            "but the data cannot tell.",
        )
    return found

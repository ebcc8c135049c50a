"""The picture of the response to a rate."""

import pandas as pd
from matplotlib.axes import Axes

from fairfield.reports.canvas import BLUE, DASHES, GREY, INK, ORANGE, Picture, new_axes
from fairfield.reports.response import NAMES, percent, rounded
from fairfield.shared.field import Field
from fairfield.trials.analysis.response import Bend, ResponseFit, ResponseModel

# The axis reaches this share of the range of rates beyond each end.
_MARGIN = 0.05


def response_figure(
    field: Field,
    factor: str,
    levels: pd.DataFrame,
    response: pd.DataFrame,
    curves: pd.DataFrame,
    alpha: float,
) -> Picture:
    """Draw the means of the rates, the curves, and the optimum. Call it inside ``styled``."""
    chosen = ResponseFit.chosen_in(response)
    caption = (
        f"The response to {factor}: the adjusted means with {percent(alpha)} intervals, and the "
        f"fitted curves. The {NAMES[ResponseModel(chosen.model)]} is chosen."
    )
    picture, axes = new_axes("response", caption, factor, field.value_label)
    others = iter(DASHES[1:])
    for model, name in NAMES.items():
        curve = curves[curves.model == model]
        if model == chosen.model:
            axes.plot(curve.rate, curve["value"], color=BLUE, lw=2.2, label=name, zorder=3)
        elif len(curve):
            axes.plot(curve.rate, curve["value"], next(others), color=GREY, lw=1, label=name)
    axes.vlines(levels.rate, levels.lower, levels.upper, INK, lw=1, zorder=4)
    axes.plot(levels.rate, levels.estimate, "o", color=INK, zorder=4)
    lowest, highest = levels.rate.min(), levels.rate.max()
    margin = _MARGIN * (highest - lowest)
    axes.set_xlim(lowest - margin, highest + margin)
    if chosen.responds(alpha) and chosen.bend != Bend.INCREASING:
        picture.caption += _mark_optimum(axes, chosen, (lowest, highest), alpha)
    else:
        picture.caption += " The data show no optimum."
    # The legend has a strip of its own below the data, whatever the shape of the curves.
    bottom, top = axes.get_ylim()
    axes.set_ylim(bottom - 0.25 * (top - bottom), top)
    axes.legend(loc="lower center", ncols=2)
    return picture


def _mark_optimum(axes: Axes, chosen: ResponseFit, tried: tuple[float, float], alpha: float) -> str:
    """Mark as much of the optimum and its limits as the axis shows, and return their caption."""
    left, right = axes.get_xlim()
    start, end = max(chosen.lower, left), min(chosen.upper, right)
    if start < end:
        label = f"{percent(alpha)} limits"
        axes.axvspan(start, end, ymin=0.2, color=ORANGE, alpha=0.18, lw=0, label=label)
    if left <= chosen.optimum <= right:
        label = f"optimum, {rounded(chosen.optimum, tried)}"
        axes.axvline(chosen.optimum, ymin=0.2, color=ORANGE, lw=1.5, label=label)
    if chosen.outside:
        return " The optimum lies outside the rates tried."
    beyond = chosen.lower < tried[0] or chosen.upper > tried[1]
    return " The limits of the optimum reach beyond the rates tried." if beyond else ""

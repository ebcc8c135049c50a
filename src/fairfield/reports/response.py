"""The response to a rate, as a picture and in a grower's words."""

import math

import pandas as pd
from matplotlib.axes import Axes

from fairfield.reports.canvas import BLUE, DASHES, GREY, INK, ORANGE, Picture, new_axes
from fairfield.reports.words import number, p_value
from fairfield.shared.field import Field
from fairfield.trials.analysis.response import Bend, ResponseModel

_NAMES = {
    ResponseModel.LINEAR: "straight line",
    ResponseModel.QUADRATIC: "quadratic",
    ResponseModel.QUADRATIC_PLATEAU: "quadratic with a plateau",
}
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
    chosen = response[response.chosen].iloc[0]
    caption = (
        f"The response to {factor}: the adjusted means with {_percent(alpha)} intervals, and the "
        f"fitted curves. The {_NAMES[chosen.model]} is chosen."
    )
    picture, axes = new_axes("response", caption, factor, field.value_label)
    others = iter(DASHES[1:])
    for model, name in _NAMES.items():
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
    if chosen.response_p < alpha and chosen.bend != Bend.INCREASING:
        picture.caption += _mark_optimum(axes, chosen, (lowest, highest), alpha)
    else:
        picture.caption += " The data show no optimum."
    # The legend has a strip of its own below the data, whatever the shape of the curves.
    bottom, top = axes.get_ylim()
    axes.set_ylim(bottom - 0.25 * (top - bottom), top)
    axes.legend(loc="lower center", ncols=2)
    return picture


def _mark_optimum(axes: Axes, chosen: pd.Series, tried: tuple[float, float], alpha: float) -> str:
    """Mark as much of the optimum and its limits as the axis shows, and return their caption."""
    left, right = axes.get_xlim()
    start, end = max(chosen.lower, left), min(chosen.upper, right)
    if start < end:
        label = f"{_percent(alpha)} limits"
        axes.axvspan(start, end, ymin=0.2, color=ORANGE, alpha=0.18, lw=0, label=label)
    if left <= chosen.optimum <= right:
        label = f"optimum, {_rate(chosen.optimum, tried)}"
        axes.axvline(chosen.optimum, ymin=0.2, color=ORANGE, lw=1.5, label=label)
    if chosen.outside:
        return " The optimum lies outside the rates tried."
    beyond = chosen.lower < tried[0] or chosen.upper > tried[1]
    return " The limits of the optimum reach beyond the rates tried." if beyond else ""


def response_in_words(
    factor: str, response: pd.DataFrame, tried: tuple[float, float], priced: bool, alpha: float
) -> str:
    """Say in one or two sentences which rate is best, and how sure that is."""
    chosen = response[response.chosen].iloc[0]
    misfits = chosen.lack_of_fit_p < alpha
    if not chosen.response_p < alpha:
        if misfits:
            return (
                f"The rates of {factor} differ, but follow none of the response curves (lack of "
                f"fit, {p_value(chosen.lack_of_fit_p)}), so no optimum is given."
            )
        absent = f"There is no clear response to {factor} ({p_value(chosen.response_p)})"
        lowest = _of_lowest_rate(chosen, tried) if priced else ""
        return f"{absent}, so no optimum is given. {lowest}".strip()
    subject = f"The {'most profitable' if priced else 'best'} {_rate_of(factor)}"
    if chosen.bend == Bend.INCREASING:
        return (
            f"The response to {factor} bends the wrong way for an optimum. Of the rates tried, "
            f"the curve {'pays' if priced else 'is'} best at {number(chosen.best_in_range, 4)}."
        )
    if chosen.bend == Bend.NONE:
        return _of_line(factor, chosen, tried, priced, alpha) + _caveat(chosen, alpha) + "."
    if chosen.outside:
        estimate = f"{subject} is estimated to be {_beyond(chosen.optimum, tried)}"
    else:
        estimate = f"{subject} is about {_rate(chosen.optimum, tried)}"
    model = _NAMES[chosen.model]
    return f"{estimate} ({model}). {_limits(chosen, tried, alpha)}{_caveat(chosen, alpha)}."


def _rate_of(factor: str) -> str:
    """Name a rate, without saying `rate of seed_rate`."""
    if factor.casefold() == "treatment":
        return "rate"
    return factor if "rate" in factor.casefold() else f"rate of {factor}"


def _of_lowest_rate(chosen: pd.Series, tried: tuple[float, float]) -> str:
    lowest = f"the lowest rate tried, {number(tried[0], 4)}"
    if chosen.upper <= tried[0]:
        return f"At these prices it does not pay to use more than {lowest}."
    unproven = f"At these prices nothing is shown to pay better than {lowest}"
    if chosen.upper < tried[1]:
        return f"{unproven}, and more than {_rate(chosen.upper, tried)} is unlikely to pay."
    return f"{unproven}, but the trial cannot rule out that a higher rate does."


def _of_line(
    factor: str, chosen: pd.Series, tried: tuple[float, float], priced: bool, alpha: float
) -> str:
    end = "highest" if chosen.best_in_range > sum(tried) / 2 else "lowest"
    return (
        f"The response to {factor} is close to a straight line, which "
        f"{'pays' if priced else 'is'} best at the {end} rate tried, "
        f"{number(chosen.best_in_range, 4)}. {_limits(chosen, tried, alpha)}"
    )


def _beyond(rate: float, tried: tuple[float, float]) -> str:
    if rate > tried[1]:
        return f"above the highest rate tried, {number(tried[1], 4)}"
    return f"below the lowest rate tried, {number(tried[0], 4)}"


def _limits(chosen: pd.Series, tried: tuple[float, float], alpha: float) -> str:
    """Describe the limits. One outside the rates tried is an extrapolation, and gets no number."""
    lower, upper = chosen.lower, chosen.upper
    sure = f"With {_percent(alpha)} confidence the optimum is"
    if lower > tried[1] or upper < tried[0]:
        return f"{sure} {'above' if lower > tried[1] else 'below'} all the rates tried"
    if lower <= tried[0] and upper > tried[1]:
        return (
            f"That is very uncertain: the {_percent(alpha)} limits of the optimum include all the "
            "rates tried, and higher ones"
        )
    if upper > tried[1]:
        return f"{sure} at least {_rate(lower, tried)}, and it may be above all the rates tried"
    if lower < tried[0]:
        return f"{sure} at most {_rate(upper, tried)}, and it may be below all the rates tried"
    ends = _rate(lower, tried), _rate(upper, tried)
    return f"{sure} {ends[0]}" if ends[0] == ends[1] else f"{sure} between {ends[0]} and {ends[1]}"


def _caveat(chosen: pd.Series, alpha: float) -> str:
    if chosen.lack_of_fit_p < alpha:
        return f"; but the curve fits the means badly ({p_value(chosen.lack_of_fit_p)})"
    if chosen.lack_of_fit_freedom == 0:
        return ", if the curve is a quadratic, which three rates cannot check"
    return ""


def _rate(rate: float, tried: tuple[float, float]) -> str:
    """Round a rate to between a thirtieth and a three-hundredth of the range tried.

    >>> _rate(77.445, (0, 131.5)), _rate(0.4567, (0.25, 1)), _rate(81234.5, (60000, 100000))
    ('77', '0.46', '81,000')
    """
    return number(round(rate, -math.floor(math.log10((tried[1] - tried[0]) / 30))) + 0.0, 4)


def _percent(alpha: float) -> str:
    return f"{100 * (1 - alpha):g}%"

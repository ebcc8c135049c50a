"""The response to a rate, in a grower's words."""

import math

import pandas as pd

from fairfield.shared.words import number, p_value
from fairfield.trials.analysis.response import Bend, ResponseFit, ResponseModel

NAMES = {
    ResponseModel.LINEAR: "straight line",
    ResponseModel.QUADRATIC: "quadratic",
    ResponseModel.QUADRATIC_PLATEAU: "quadratic with a plateau",
    ResponseModel.LINEAR_PLATEAU: "straight line with a plateau",
}


def response_in_words(
    factor: str, response: pd.DataFrame, tried: tuple[float, float], priced: bool, alpha: float
) -> str:
    """Say in one or two sentences which rate is best, and how sure that is."""
    chosen = ResponseFit.chosen_in(response)
    misfits = chosen.lacks_fit(alpha)
    if not chosen.responds(alpha):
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
        estimate = f"{subject} is about {rounded(chosen.optimum, tried)}"
    model = NAMES[ResponseModel(chosen.model)]
    return f"{estimate} ({model}). {_limits(chosen, tried, alpha)}{_caveat(chosen, alpha)}."


def _rate_of(factor: str) -> str:
    """Name a rate, without saying `rate of seed_rate`."""
    if factor.casefold() == "treatment":
        return "rate"
    return factor if "rate" in factor.casefold() else f"rate of {factor}"


def _of_lowest_rate(chosen: ResponseFit, tried: tuple[float, float]) -> str:
    lowest = f"the lowest rate tried, {number(tried[0], 4)}"
    if chosen.upper <= tried[0]:
        return f"At these prices it does not pay to use more than {lowest}."
    unproven = f"At these prices nothing is shown to pay better than {lowest}"
    if chosen.upper < tried[1]:
        return f"{unproven}, and more than {rounded(chosen.upper, tried)} is unlikely to pay."
    return f"{unproven}, but the trial cannot rule out that a higher rate does."


def _of_line(
    factor: str, chosen: ResponseFit, tried: tuple[float, float], priced: bool, alpha: float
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


def _limits(chosen: ResponseFit, tried: tuple[float, float], alpha: float) -> str:
    """Describe the limits. One outside the rates tried is an extrapolation, and gets no number."""
    lower, upper = chosen.lower, chosen.upper
    sure = f"With {percent(alpha)} confidence the optimum is"
    if lower > tried[1] or upper < tried[0]:
        return f"{sure} {'above' if lower > tried[1] else 'below'} all the rates tried"
    if lower <= tried[0] and upper > tried[1]:
        return (
            f"That is very uncertain: the {percent(alpha)} limits of the optimum include all the "
            "rates tried, and higher ones"
        )
    if upper > tried[1]:
        return f"{sure} at least {rounded(lower, tried)}, and it may be above all the rates tried"
    if lower < tried[0]:
        return f"{sure} at most {rounded(upper, tried)}, and it may be below all the rates tried"
    ends = rounded(lower, tried), rounded(upper, tried)
    return f"{sure} {ends[0]}" if ends[0] == ends[1] else f"{sure} between {ends[0]} and {ends[1]}"


def _caveat(chosen: ResponseFit, alpha: float) -> str:
    if chosen.lacks_fit(alpha):
        return f"; but the curve fits the means badly ({p_value(chosen.lack_of_fit_p)})"
    if chosen.lack_of_fit_freedom == 0:
        return ", if the curve is a quadratic, which three rates cannot check"
    return ""


def rounded(rate: float, tried: tuple[float, float]) -> str:
    """Round a rate to between a thirtieth and a three-hundredth of the range tried.

    >>> rounded(77.445, (0, 131.5)), rounded(0.4567, (0.25, 1)), rounded(81234.5, (60000, 100000))
    ('77', '0.46', '81,000')
    """
    return number(round(rate, -math.floor(math.log10((tried[1] - tried[0]) / 30))) + 0.0, 4)


def percent(alpha: float) -> str:
    return f"{100 * (1 - alpha):g}%"

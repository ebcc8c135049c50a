"""The response to a rate: curves through a factor's means, and the optimum with its limits.

The curves are fitted by generalized least squares (GLS) to contrasts of the means. Inside this
module the rates run from 0, the lowest tried, to 1, the highest, and higher values are better.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import exprel, fdtrc, stdtrit

from fairfield.shared.arrays import Floats
from fairfield.shared.results import Row

_FEWEST_FOR_PLATEAU = 4
_CURVE_POINTS = 101
# The join is searched for on a grid, which each pass narrows.
_GRID, _PASSES = np.linspace(0, 1, 257), 3
_ROUNDING = 1e-9
# A linear plateau has a far lower optimum than a quadratic one that fits alike. It is chosen only
# if its sum of squares is lower by so many error variances.
_CLEARLY_BETTER = 1.0
_RESPONSE = (
    {"model": "str", "chosen": "bool"}
    | dict.fromkeys(("optimum", "lower", "upper", "value", "best_in_range"), "float64")
    | {"outside": "bool", "bend": "str"}
    | dict.fromkeys(("intercept", "linear", "quadratic", "join"), "float64")
    | dict.fromkeys(("statistic", "freedom", "error_freedom", "p", "response_p"), "float64")
    | dict.fromkeys(("lack_of_fit", "lack_of_fit_freedom", "lack_of_fit_p"), "float64")
)
_CURVES = {"model": "str", "rate": "float64", "value": "float64"}


class ResponseModel(StrEnum):
    LINEAR = "linear"
    QUADRATIC = "quadratic"
    QUADRATIC_PLATEAU = "quadratic_plateau"
    LINEAR_PLATEAU = "linear_plateau"
    # It is never reported, and only widens the limits of an economic optimum.
    MITSCHERLICH = "mitscherlich"


_PLATEAUS = (ResponseModel.QUADRATIC_PLATEAU, ResponseModel.LINEAR_PLATEAU)


class Bend(StrEnum):
    """How the gain from each further unit of the rate changes. Only one gives an optimum."""

    DIMINISHING = "diminishing"
    NONE = "none"
    INCREASING = "increasing"


@dataclass(frozen=True)
class ResponseFit(Row):
    """One curve of the table `response`: its optimum, with limits, and its tests."""

    model: str
    optimum: float
    lower: float
    upper: float
    best_in_range: float
    outside: bool
    bend: str
    response_p: float
    lack_of_fit_freedom: float
    lack_of_fit_p: float
    factor: str = ""
    price_ratio: float = math.nan
    control: str = ""

    @classmethod
    def chosen_in(cls, response: pd.DataFrame) -> "ResponseFit":
        return cls.from_frame(response[response.chosen])

    def responds(self, alpha: float) -> bool:
        return self.response_p < alpha

    def lacks_fit(self, alpha: float) -> bool:
        return self.lack_of_fit_p < alpha


@dataclass(frozen=True)
class _Trial:
    """A factor's means, on the module's scale.

    ``whitening`` turns means into independent contrasts of variance 1. ``price`` is the slope at
    which more of the input just pays for itself, and ``floor`` the lowest rate that is possible.
    """

    rates: Floats
    means: Floats
    whitening: Floats
    df: float
    price: float
    floor: float

    @cached_property
    def contrasts(self) -> Floats:
        return self.whitening @ self.means

    def p_value(self, squares: float, df: int) -> float:
        """Test a sum of squares of the contrasts against the factor's own error."""
        return float(fdtrc(df, self.df, max(squares, 0) / df)) if df else math.nan


@dataclass(frozen=True)
class _Curve:
    """b·x + c·x², constant beyond ``join``. ``rss`` is its residual sum of squares."""

    model: ResponseModel
    rss: float
    b: float
    c: float = 0.0
    join: float = math.inf

    def __call__(self, rates: ArrayLike) -> Floats:
        x = np.minimum(rates, self.join)
        return self.b * x + self.c * x**2

    @property
    def df(self) -> int:
        return 1 if self.model == ResponseModel.LINEAR else 2

    @property
    def bend(self) -> Bend:
        if self.model == ResponseModel.LINEAR_PLATEAU and self.join < math.inf:
            return Bend.DIMINISHING
        return Bend.DIMINISHING if self.c < 0 else Bend.INCREASING if self.c > 0 else Bend.NONE

    def optimum(self, trial: _Trial) -> float:
        """Return the rate at which the slope has fallen to the price, or NaN if it never falls."""
        if self.bend != Bend.DIMINISHING:
            return math.nan
        if self.model == ResponseModel.LINEAR_PLATEAU:
            return self.join if self.b > trial.price else trial.floor
        return max((trial.price - self.b) / (2 * self.c), trial.floor)

    def best_in_range(self, trial: _Trial) -> float:
        if self.bend == Bend.DIMINISHING:
            return min(max(self.optimum(trial), 0.0), 1.0)
        return float(self(1.0) > trial.price)


@dataclass(frozen=True)
class _Scale:
    """The way back from the module's scale to the user's."""

    lowest: float
    span: float
    sign: float

    def rate(self, x: float) -> float:
        rate = self.lowest + self.span * x
        return 0.0 if abs(rate) < _ROUNDING * self.span else rate


def no_response() -> dict[str, pd.DataFrame]:
    """Return the tables of `response_tables` with no rows, for a trial that has no rate."""
    types = {"response": _RESPONSE, "response_curves": _CURVES}
    return {name: pd.DataFrame(columns=list(each)).astype(each) for name, each in types.items()}


def response_tables(
    rates: ArrayLike,
    means: ArrayLike,
    covariance: ArrayLike,
    df: float,
    price_ratio: float | None,
    alpha: float,
    lower_is_better: bool,
) -> dict[str, pd.DataFrame]:
    """Fit the response curves, choose one, and give each one's optimum with confidence limits.

    ``covariance`` is that of the ``means``, up to any term that they share, and ``df`` belongs to
    the factor's own error. ``price_ratio`` is the input's price over the crop's; with None, the
    optimum is the rate of the best value. The chosen row's limits allow for any curved model.

    >>> tables = response_tables([0, 50, 100], [4, 7, 8], 0.01 * np.eye(3), 6, 0.02, 0.05, False)
    >>> tables["response"].query("chosen")[["model", "optimum", "lower", "upper"]].round(1)
           model  optimum  lower  upper
    1  quadratic     75.0   68.1   86.9
    """
    trial, scale = _scaled(rates, means, covariance, df, price_ratio, lower_is_better)
    line, curved = _fit_line(trial), _fit_curved(trial)
    chosen = _chosen_curve(trial, line, curved, alpha)
    rows, drawn, x = [], [], np.linspace(0, 1, _CURVE_POINTS)
    for curve in (line, *curved):
        if curve is chosen:
            limits = _limits_over_models(trial, line, curved, alpha)
        else:
            limits = _own_limits(trial, line, curve, alpha)
        row = {"model": str(curve.model), "chosen": curve is chosen}
        row |= _optimum_columns(trial, scale, curve, limits)
        rows.append(row | _coefficients(trial, scale, curve) | _f_tests(trial, curve, curved[0]))
        drawn.append(scale.sign * (_level(trial, curve) + curve(x)))
    curves = {
        "model": [row["model"] for row in rows for _ in x],
        "rate": np.tile(scale.lowest + scale.span * x, len(rows)),
        "value": np.concatenate(drawn),
    }
    return {
        "response": pd.DataFrame(rows, columns=list(_RESPONSE)),
        "response_curves": pd.DataFrame(curves),
    }


def optimum_limits(
    rates: ArrayLike,
    means: ArrayLike,
    covariance: ArrayLike,
    df: float,
    price_ratio: float | None,
    alpha: float,
    lower_is_better: bool,
) -> tuple[float, float]:
    """Return only the limits of the chosen row of `response_tables`, which is quicker."""
    trial, scale = _scaled(rates, means, covariance, df, price_ratio, lower_is_better)
    lower, upper = _limits_over_models(trial, _fit_line(trial), _fit_curved(trial), alpha)
    return scale.rate(lower), scale.rate(upper)


def _scaled(
    rates: ArrayLike,
    means: ArrayLike,
    covariance: ArrayLike,
    df: float,
    price_ratio: float | None,
    lower_is_better: bool,
) -> tuple[_Trial, _Scale]:
    rates, means = np.asarray(rates, float), np.asarray(means, float)
    if len(rates) < 3 or not (np.diff(rates) > 0).all():
        raise ValueError("A response needs three or more distinct rates, in rising order.")
    scale = _Scale(rates[0], rates[-1] - rates[0], -1.0 if lower_is_better else 1.0)
    trial = _Trial(
        rates=(rates - scale.lowest) / scale.span,
        means=scale.sign * means,
        whitening=_whitening(np.asarray(covariance, float)),
        df=df,
        price=(price_ratio or 0.0) * scale.span,
        floor=-scale.lowest / scale.span if scale.lowest >= 0 else -math.inf,
    )
    return trial, scale


def _whitening(covariance: Floats) -> Floats:
    differences = np.diff(np.eye(len(covariance)), axis=0)
    root = np.linalg.cholesky(differences @ covariance @ differences.T)
    return np.asarray(np.linalg.solve(root, differences), float)


def _polynomial_fit(trial: _Trial, degree: int) -> tuple[Floats, Floats, float]:
    """Return the GLS coefficients of x, x², …, their covariance and the residual sum of squares."""
    design = trial.whitening @ trial.rates[:, None] ** np.arange(1, degree + 1)
    covariance = np.asarray(np.linalg.inv(design.T @ design), float)
    coefficients = covariance @ design.T @ trial.contrasts
    # Means on an exact line would otherwise get a bend, and an optimum, from rounding.
    coefficients[np.abs(coefficients) < _ROUNDING * np.abs(trial.means).max()] = 0
    return coefficients, covariance, float(np.square(trial.contrasts - design @ coefficients).sum())


def _fit_line(trial: _Trial) -> _Curve:
    (b,), _, rss = _polynomial_fit(trial, 1)
    return _Curve(ResponseModel.LINEAR, rss, b)


def _fit_curved(trial: _Trial) -> list[_Curve]:
    """Fit the quadratic, and then the plateaus if there are enough rates."""
    plateaus = _PLATEAUS if len(trial.rates) >= _FEWEST_FOR_PLATEAU else ()
    return [_fit_quadratic(trial), *(_fit_plateau(trial, model) for model in plateaus)]


def _fit_quadratic(trial: _Trial) -> _Curve:
    (b, c), _, rss = _polynomial_fit(trial, 2)
    return _Curve(ResponseModel.QUADRATIC, rss, b, c)


def _rise(model: ResponseModel, rates: Floats, joins: Floats) -> Floats:
    """Return a curve that starts with a slope of 1. Mitscherlich's has fallen to 1/e at J."""
    if model == ResponseModel.MITSCHERLICH:
        return rates * exprel(-rates / joins)
    x = np.minimum(rates, joins)
    return x if model == ResponseModel.LINEAR_PLATEAU else x - x**2 / (2 * joins)


def _optima(model: ResponseModel, joins: Floats, slopes: Floats, price: float) -> Floats:
    """Return the rates at which these first ``slopes`` have fallen to the price."""
    if model == ResponseModel.LINEAR_PLATEAU:
        return np.where(slopes > price, joins, -math.inf)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = price / slopes
        share = -np.log(ratio) if model == ResponseModel.MITSCHERLICH else 1 - ratio
        return np.where(slopes > 0, joins * share, -math.inf)


def _plateau_fits(
    trial: _Trial, model: ResponseModel, shares: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """Fit b times a model's rise, at each share J/(1 + J) of its join J. The share 1 is a line.

    Return the joins, the estimates of b, their information and the residual sums of squares.
    """
    with np.errstate(divide="ignore"):
        joins = shares / (1 - shares)
    design, contrasts = trial.whitening @ _rise(model, trial.rates[:, None], joins), trial.contrasts
    information = np.square(design).sum(0)
    b = contrasts @ design / information
    return joins, b, information, np.square(contrasts[:, None] - design * b).sum(0)


def _between(grid: Floats, index: int) -> Floats:
    """Return a finer grid between the two neighbours of a point."""
    low, high = grid[max(index - 1, 0)], grid[min(index + 1, len(grid) - 1)]
    return low * (1 - _GRID) + high * _GRID


def _fit_plateau(trial: _Trial, model: ResponseModel) -> _Curve:
    """Fit a curve that rises to a plateau. It is flat if no rise fits the means."""
    # All curves that are level by the second rate fit alike, so the search starts there.
    second = trial.rates[1] / (10 if model == ResponseModel.MITSCHERLICH else 1)
    start = second / (1 + second)
    shares = start * (1 - _GRID) + _GRID
    for _ in range(_PASSES):
        joins, b, information, rss = _plateau_fits(trial, model, shares)
        rss = rss + information * np.minimum(b, 0) ** 2
        best = int(rss.argmin())
        shares = _between(shares, best)
    slope = b[best] if b[best] > _ROUNDING * np.abs(trial.means).max() else 0.0
    if model == ResponseModel.LINEAR_PLATEAU:
        within = slope and joins[best] < 1 - 1e-5
        return _Curve(model, rss[best], slope, join=joins[best] if within else math.inf)
    # A join this far beyond the highest rate gives a line, to within the search's precision.
    join = joins[best] if slope and joins[best] < 1e5 else math.inf
    return _Curve(model, rss[best], slope, -slope / (2 * join), join)


def _chosen_curve(trial: _Trial, line: _Curve, curved: Sequence[_Curve], alpha: float) -> _Curve:
    """Choose the curved model that fits best, or the line if the data give no sign of an optimum.

    A sign is a bend that is significant, or an optimum within the rates tried. A plateau that
    starts beyond the highest rate fits as the quadratic does, and is not chosen.
    """
    shown = [each for each in curved if each.model == ResponseModel.QUADRATIC or each.join < 1]
    best = min(
        shown, key=lambda c: c.rss + _CLEARLY_BETTER * (c.model == ResponseModel.LINEAR_PLATEAU)
    )
    bends = trial.p_value(line.rss - best.rss, 1) < alpha
    return best if bends or 0 < best.optimum(trial) < 1 else line


def _own_limits(trial: _Trial, line: _Curve, curve: _Curve, alpha: float) -> tuple[float, float]:
    """Return the profile-likelihood limits of the optimum, if this model is the true one."""
    most = _concave_rss(line, curve) + stdtrit(trial.df, 1 - alpha / 2) ** 2
    return _extremes(trial, _extreme_optima(trial, curve, most))


def _limits_over_models(
    trial: _Trial, line: _Curve, curved: Sequence[_Curve], alpha: float
) -> tuple[float, float]:
    """Return profile-likelihood limits in which the curved model is one more unknown.

    They span the optima of all concave curves, of any model, that fit within t² of the best.
    Lines are among these curves. If even the best has a significant lack of fit, the error's
    variance is multiplied by the F of that test (a heterogeneity factor).
    """
    if trial.price and len(trial.rates) >= _FEWEST_FOR_PLATEAU:
        # With no price this curve has no optimum, since it never quite levels off.
        curved = [*curved, _fit_plateau(trial, ResponseModel.MITSCHERLICH)]
    least, spare_df = min(_concave_rss(line, each) for each in curved), len(trial.rates) - 3
    misfits = trial.p_value(least, spare_df) < alpha
    heterogeneity = max(least / spare_df, 1.0) if misfits else 1.0
    most = least + heterogeneity * stdtrit(trial.df, 1 - alpha / 2) ** 2
    return _extremes(trial, [x for each in curved for x in _extreme_optima(trial, each, most)])


def _concave_rss(line: _Curve, curve: _Curve) -> float:
    """Return the least residual sum of squares of a model that may not bend the wrong way."""
    return line.rss if curve.bend == Bend.INCREASING else curve.rss


def _extremes(trial: _Trial, optima: Sequence[float]) -> tuple[float, float]:
    return max(min(optima), trial.floor), max(*optima, trial.floor)


def _extreme_optima(trial: _Trial, curve: _Curve, most: float) -> list[float]:
    """Return the extremes of the optima of a model's concave curves with an RSS up to ``most``."""
    match curve.model:
        case ResponseModel.LINEAR:
            return _line_optima(trial, most)
        case ResponseModel.QUADRATIC:
            return _line_optima(trial, most) + _fieller_limits(trial, most)
        case _:
            return [_plateau_limit(trial, curve, most, s) for s in (-1, 1) if curve.rss <= most]


def _line_optima(trial: _Trial, most: float) -> list[float]:
    """Return ∞ if a line that fits is steeper than the price, and −∞ if one is less steep."""
    (b,), covariance, rss = _polynomial_fit(trial, 1)
    if rss > most:
        return []
    half_width = math.sqrt((most - rss) * covariance.item())
    return [math.copysign(math.inf, b + side * half_width - trial.price) for side in (-1, 1)]


def _fieller_limits(trial: _Trial, most: float) -> list[float]:
    """Solve (b + 2cx − price)² = t²·Var(b + 2cx), and keep the roots that are maxima."""
    (b, c), covariance, rss = _polynomial_fit(trial, 2)
    if rss > most:
        return []
    excess = np.array([b - trial.price, c])
    form = np.outer(excess, excess) - (most - rss) * covariance
    roots = np.roots([4 * form[1, 1], 4 * form[0, 1], form[0, 0]])
    limits = []
    for x in roots[np.isreal(roots)].real:
        slope = np.array([1, 2 * x])
        shift = covariance @ slope * (excess @ slope) / (slope @ covariance @ slope)
        # c − shift is the bend of the best quadratic whose slope at x is the price.
        if c - shift[1] < 0:
            limits.append(float(x))
    return limits


def _plateau_limit(trial: _Trial, curve: _Curve, most: float, side: int) -> float:
    """Return the lowest (side −1) or highest (+1) optimum of the plateaus that fit.

    At each join J, the b that fit are an interval, and the optimum does not fall as b rises.
    """
    fitted, shares = 1 - 1 / (1 + curve.join), np.maximum(_GRID, _ROUNDING)
    for _ in range(_PASSES):
        # With precise means, the fitted join may be the only point of a coarse grid that fits.
        shares = np.union1d(shares, np.clip(fitted, shares[0], shares[-1]))
        joins, b, information, rss = _plateau_fits(trial, curve.model, shares)
        fits = np.flatnonzero(rss + information * np.minimum(b, 0) ** 2 <= most)
        slopes = b[fits] + side * np.sqrt((most - rss[fits]) / information[fits])
        optima = _optima(curve.model, joins[fits], slopes, trial.price)
        extreme = int((side * optima).argmax())
        if math.isinf(optima[extreme]):
            break
        shares = _between(shares, fits[extreme])
    return float(optima[extreme])


def _level(trial: _Trial, curve: _Curve) -> float:
    """Return the intercept with which the curve and the means have the same average."""
    return float((trial.means - curve(trial.rates)).mean())


def _optimum_columns(
    trial: _Trial, scale: _Scale, curve: _Curve, limits: tuple[float, float]
) -> dict[str, object]:
    optimum, best = curve.optimum(trial), curve.best_in_range(trial)
    # A curve with no optimum is best at one end, and better still beyond it if that is possible.
    outside = best > trial.floor if math.isnan(optimum) else abs(optimum - best) > _ROUNDING
    return {
        "optimum": scale.rate(optimum),
        "lower": scale.rate(limits[0]),
        "upper": scale.rate(limits[1]),
        "value": scale.sign * (_level(trial, curve) + float(curve(optimum))),
        "best_in_range": scale.rate(best),
        "outside": bool(outside),
        "bend": str(curve.bend),
    }


def _coefficients(trial: _Trial, scale: _Scale, curve: _Curve) -> dict[str, object]:
    zero = -scale.lowest / scale.span
    return {
        "intercept": scale.sign * (_level(trial, curve) + curve.b * zero + curve.c * zero**2),
        "linear": scale.sign * (curve.b + 2 * curve.c * zero) / scale.span,
        "quadratic": scale.sign * curve.c / scale.span**2,
        "join": scale.rate(curve.join) if math.isfinite(curve.join) else math.nan,
    }


def _f_tests(trial: _Trial, curve: _Curve, quadratic: _Curve) -> dict[str, object]:
    """Test the curve against no response, and against a free mean for each rate.

    The chosen curve's ``p`` is too often small, because the data chose it. ``response_p`` keeps
    its level, since it also needs the quadratic's test, which is fixed in advance.
    """
    total = float(np.square(trial.contrasts).sum())
    explained, spare_df = max(total - curve.rss, 0.0), len(trial.rates) - 1 - curve.df
    p = trial.p_value(explained, curve.df)
    return {
        "statistic": explained / curve.df,
        "freedom": float(curve.df),
        "error_freedom": float(trial.df),
        "p": p,
        "response_p": max(p, trial.p_value(total - quadratic.rss, quadratic.df)),
        "lack_of_fit": curve.rss / spare_df if spare_df else math.nan,
        "lack_of_fit_freedom": float(spare_df),
        "lack_of_fit_p": trial.p_value(curve.rss, spare_df),
    }

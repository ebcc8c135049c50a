"""The plot sizes that journals expect, from the CV of blocks of each size."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from fairfield.plot_size.candidates import PlotStatus
from fairfield.shared.arrays import Floats, parts_of, squares_about
from fairfield.shared.words import number

METHODS = ("maximum_curvature", "linear_plateau", "quadratic_plateau")
# A plateau has three parameters, and two more sizes are needed to judge its fit.
FEWEST_SIZES = 5


@dataclass(frozen=True)
class PlotSize:
    """The optimum ``size``, the fitted ``cv`` there, and the curve.

    ``coefficients`` are a and c of CV = a · X^−c, or a plateau and the k of
    CV = plateau + k · (size − X)^p below the size. ``status`` is ``ok``; ``at_edge`` if the data
    show no plateau before the largest size; ``no_decline``, with no size; or else
    ``too_few_sizes`` if there are under five different sizes.
    """

    method: str
    size: float
    cv: float
    r_squared: float
    coefficients: tuple[float, float]
    status: PlotStatus

    @property
    def equation(self) -> str:
        """The fitted curve as text, for plots of X units; "" if the CV does not fall."""
        if math.isnan(self.size):
            return ""
        if self.method == "maximum_curvature":
            return f"CV = {power_text(*self.coefficients)}"
        (plateau, k), size = self.coefficients, self.size
        if self.method == "linear_plateau":
            descent = f"{_figure(plateau + k * size)} − {_figure(k)} X"
        else:
            constant, linear = _figure(plateau + k * size**2), _figure(2 * k * size)
            descent = f"{constant} − {linear} X + {_figure(k)} X²"
        end = _figure(size)
        return f"CV = {descent} for X ≤ {end}; CV = {_figure(plateau)} for X > {end}"

    def curve(self, sizes: ArrayLike) -> Floats:
        """Return the fitted CV at these sizes."""
        first, second = self.coefficients
        if self.method == "maximum_curvature":
            return first * np.asarray(sizes, float) ** -second
        return first + second * _descent(np.asarray(sizes, float), self.size, self.method)


def optimum_plot_size(sizes: ArrayLike, cv: ArrayLike, method: str = "linear_plateau") -> PlotSize:
    """Find the optimum by a response plateau, or by Meier and Lessman's maximum curvature.

    Each curve is fitted by least squares on the CV itself, to the global optimum.

    Args:
        sizes: The size of each block, in units.
        cv: The coefficient of variation at each size, in percent.
        method: ``"linear_plateau"``, ``"quadratic_plateau"`` or ``"maximum_curvature"``.

    Returns:
        The optimum ``size``, the ``cv`` there, the fitted ``equation`` and its ``r_squared``.
        ``status`` is ``ok``, ``at_edge``, ``no_decline``, or with under five different sizes
        ``too_few_sizes``.

    >>> round(optimum_plot_size([1, 2, 4, 6, 8], [20, 16, 10, 10, 10]).size, 6)
    3.5
    >>> optimum_plot_size([1, 2, 4, 6, 8], [20, 16, 10, 10, 10]).equation
    'CV = 24 − 4 X for X ≤ 3.5; CV = 10 for X > 3.5'
    """
    if method not in METHODS:
        raise ValueError(f"method must be one of {METHODS}, not {method!r}")
    x, y = np.asarray(sizes, float), np.asarray(cv, float)
    if x.ndim != 1 or x.shape != y.shape or not (np.isfinite([x, y]).all() and (x > 0).all()):
        raise ValueError("sizes and cv must be finite and of one length, with sizes above 0")
    if len(levels := np.unique(x)) < 3:
        raise ValueError("a curve needs three or more different sizes")
    if method == "maximum_curvature":
        c = _global_minimum(lambda c: _power_fits(x, y, c)[1], np.linspace(-2, 4, 61))
        a, rss = _power_fits(x, y, np.array([c]))[:, 0].tolist()
        falls, edge, coefficients = c > 1e-6 and a > 0, False, (a, c)
        size = (a * a * c * c * (2 * c + 1) / (c + 2)) ** (1 / (2 * c + 2)) if falls else math.nan
    else:
        # The misfit is smooth between two sizes but not across one, so search each gap.
        knots = levels[1:] if method == "linear_plateau" else levels
        trials = np.unique([np.linspace(*gap, 9) for gap in pairwise(knots)])
        size = _global_minimum(
            lambda end: _plateau_fits(x, y, end, method)[2], trials[trials >= levels[1]]
        )
        plateau, slope, rss = _plateau_fits(x, y, np.array([size]), method)[:, 0].tolist()
        coefficients = (plateau, slope)
        falls, edge = coefficients[1] > 1e-12 * np.abs(y).max(), size > levels[-1] * (1 - 1e-6)
    if not falls:
        return PlotSize(method, math.nan, math.nan, math.nan, coefficients, PlotStatus.NO_DECLINE)
    fit = 1 - rss / float(np.square(y - y.mean()).sum())
    status = PlotStatus.OK if len(levels) >= FEWEST_SIZES else PlotStatus.TOO_FEW_SIZES
    status = PlotStatus.AT_EDGE if edge else status
    found = PlotSize(method, size, math.nan, fit, coefficients, status)
    return replace(found, cv=float(found.curve(size)))


def power_text(factor: float, index: float) -> str:
    """Write the power law factor · X^−index.

    >>> power_text(30.4, 0.51234)
    '30.4 X^−0.5123'
    """
    return f"{_figure(factor)} X^{_figure(-index)}"


def _figure(value: float) -> str:
    """Write four digits, with no comma that could be read as a decimal mark."""
    return number(value, 4).replace(",", "")


def _descent(sizes: Floats, end: Floats | float, method: str) -> Floats:
    return np.maximum(end - sizes, 0.0) ** (1 if method == "linear_plateau" else 2)


def _plateau_fits(x: Floats, y: Floats, ends: Floats, method: str) -> Floats:
    """Return the plateau, the slope and the residual sum of squares, for each breakpoint."""
    descent = _descent(x, ends[:, None], method)
    centred = descent - descent.mean(axis=1, keepdims=True)
    slope = centred @ y / np.square(centred).sum(axis=1)
    plateau = y.mean() - slope * descent.mean(axis=1)
    rss = np.square(y - plateau[:, None] - slope[:, None] * descent).sum(axis=1)
    return np.array([plateau, slope, rss])


def _power_fits(x: Floats, y: Floats, powers: Floats) -> Floats:
    """Return the factor and the residual sum of squares, for each power."""
    curves = x ** -powers[:, None]
    factor = curves @ y / np.square(curves).sum(axis=1)
    return np.array([factor, np.square(y - factor[:, None] * curves).sum(axis=1)])


def _global_minimum(rss: Callable[[Floats], Floats], trials: Floats) -> float:
    """Find the global minimum, by refining each local one among the trials with finer scans."""
    parts = np.array_split(trials, 1 + len(trials) // 256)
    costs = np.concatenate([[np.inf], *map(rss, parts), [np.inf]])
    found = []
    for k in np.flatnonzero((costs[1:-1] < costs[:-2]) & (costs[1:-1] <= costs[2:])):
        scan, best = trials, int(k)
        for _ in range(20):
            scan = np.linspace(scan[max(best - 1, 0)], scan[min(best + 1, len(scan) - 1)], 7)
            best = int(rss(scan).argmin())
        found.append(float(scan[best]))
    return found[rss(np.array(found)).argmin()]


def paranaiba_size(autocorrelation: float, variance: float, mean: float) -> float:
    """Return X = 10 · (2 (1 − ρ²) s² m)^(1/3) / m, the maximum curvature of Paranaíba's model.

    >>> round(paranaiba_size(0.47, 200070.61, 2165.34), 2)
    4.05
    """
    return 10 * (2 * (1 - autocorrelation**2) * variance * mean) ** (1 / 3) / mean


def serpentine_autocorrelation(grid: Floats) -> float:
    """Return the lag-one autocorrelation on a walk that turns back at the end of each row."""
    mean = grid.mean(where=~np.isnan(grid))
    # A step from one row to the next is taken at the right end and at the left end in turn.
    turns = np.arange(len(grid) - 1)
    ends = np.where(turns % 2, 0, -1)
    steps = np.column_stack([grid[turns, ends], grid[turns + 1, ends]])
    count, pairs, total = np.count_nonzero(~np.isnan(grid)), 0, 0.0
    for lines in (*parts_of(grid), steps):
        centred = lines - mean
        products = centred[:, 1:] * centred[:, :-1]
        pairs += int(np.count_nonzero(~np.isnan(products)))
        total += np.nansum(products)
    if not pairs:
        return math.nan
    # Without gaps this is the usual Σ z z′ / Σ z². With them, each sum counts for its own pairs.
    return float(np.clip(total / pairs / squares_about(mean, grid) * (count - 1), -1, 1))


def hatheway_size(
    b: float, cv: float, count: ArrayLike, difference: ArrayLike, quantiles: ArrayLike
) -> Floats:
    """Return Hatheway's size: X^b = 2 (t1 + t2)² CV² / (r d²). ``quantiles`` is t1 + t2."""
    needed = 2 * np.square(quantiles) * cv**2 / (np.asarray(count) * np.square(difference))
    return np.exp(np.minimum(np.log(needed) / b, 700))

"""Pictures of variograms: the fits at the unit's support, and the change of support."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox, TransformedBbox
from scipy.interpolate import PchipInterpolator
from scipy.optimize import isotonic_regression

from fairfield.geostatistics.models.hypothesis import COMBINED
from fairfield.geostatistics.support.change import RIVALS_DRAWN
from fairfield.reports.canvas import COLOURS, DASHES, GREY, INK, Picture, new_axes
from fairfield.reports.legends import add_legend, legend_at_top
from fairfield.shared.arrays import Floats
from fairfield.shared.field import Field
from fairfield.shared.words import labelled, size

_TITLES = {"all": "over all directions", "x": "along x", "y": "along y"}
_SMOOTH_LAGS = 400
# The axis follows a curve up to this many times the highest point.
_HIGHEST_CURVE = 3
# In points: the size of a number of pairs, the room for it and for one of its digits, and the
# line from it to its lag.
_PAIRS_TEXT, _PAIRS_PITCH, _PAIRS_DIGIT, _PAIRS_LINE = 7, 8, 4.5, 6


def draw_variogram(axes: Axes, points: pd.DataFrame, curves: Mapping[str, pd.DataFrame]) -> None:
    """Draw an empirical variogram with its numbers of pairs, and the curves of some models.

    The legend and the numbers of pairs take the top of the axes, and cover no data.

    Args:
        axes: Any matplotlib axes. Their labels and title are left to the caller.
        points: The columns ``lag``, ``gamma`` and ``pairs``. It may have no rows.
        curves: The columns ``lag`` and ``gamma`` of each curve, by label. The first is boldest.
    """
    handles = _draw_points_and_curves(axes, points, curves)
    _write_pairs_and_set_limits(axes, points, handles, legend_at_top(axes, handles, axes))


def fitted_variogram(
    field: Field, direction: str, empirical: pd.DataFrame, curves: pd.DataFrame, fits: pd.DataFrame
) -> Picture:
    """Draw the empirical variogram, `combined`, the user's hypotheses and the best of the rest."""
    title = _TITLES.get(direction, f"at {direction}°")
    picture, axes = new_axes(
        f"variogram_{direction}",
        f"The variogram {title}, between units.",
        labelled("lag", field.length_unit),
        f"semivariance of {field.value_label}",
    )
    points = empirical[empirical.direction == direction]
    at_unit = (curves.width == field.unit.width) & (curves.height == field.unit.height)
    curves = curves[at_unit & (curves.direction == direction)]
    labels = _labels_of_shown_hypotheses(curves, fits) if len(curves) else {}
    shown = {label: curves[curves.hypothesis == name] for name, label in labels.items()}
    handles = _draw_points_and_curves(axes, points, shown)
    add_legend(axes, handles)
    if written := _write_pairs_and_set_limits(axes, points, handles):
        which = "each point" if written == len(points) else "as many points as there is room for"
        picture.caption += f" Along the top is the number of pairs of {which}."
    if len(points) and direction != "all" and (field.scattered or direction not in _TITLES):
        picture.caption += (
            " The curves are for this exact direction, but the points also hold pairs to each side."
        )
    return picture


def _labels_of_shown_hypotheses(curves: pd.DataFrame, fits: pd.DataFrame) -> dict[str, str]:
    combined = fits.set_index("hypothesis").loc[COMBINED]
    ranked = list(fits.dropna(subset="rank").sort_values("rank").hypothesis)
    if combined.fit == "pooled":
        label = f"{COMBINED} (pooled {combined.basis})"
    elif combined.fit != fits.fit[fits.hypothesis == combined.basis].item():
        label = f"{COMBINED} ({combined.basis} by REML)"
    else:
        label = f"{COMBINED} ({combined.basis})"
        ranked.remove(combined.basis)
    # Earlier releases did not record which were declared.
    declared = set(curves.hypothesis[curves.declared]) if "declared" in curves else set()
    rivals = [name for name in ranked if name not in declared][:RIVALS_DRAWN]
    return {COMBINED: label} | {name: name for name in ranked if name in declared or name in rivals}


def _draw_points_and_curves(
    axes: Axes, points: pd.DataFrame, curves: Mapping[str, pd.DataFrame]
) -> list[Line2D]:
    lines, last_lag = [], points.lag.max() if len(points) else math.inf
    if len(points):
        lines += axes.plot(points.lag, points.gamma, "o", color=INK, ms=4, label="observed")
        lines[0].set_zorder(3)
    for place, (label, curve) in enumerate(curves.items()):
        style: dict = {"color": COLOURS[0], "linewidth": 2.2}
        if place:
            # Five colours and three kinds of dashes give fifteen styles.
            colour, dashes = COLOURS[1 + (place - 1) % 5], DASHES[1 + (place - 1) % 3]
            style = {"color": colour, "linestyle": dashes, "linewidth": 1.3}
        lines += axes.plot(*_smooth(curve.lag, curve.gamma, last_lag), label=label, **style)
    return lines


def _smooth(lag: pd.Series, gamma: pd.Series, last_lag: float = math.inf) -> tuple[Floats, Floats]:
    """Interpolate between exact values, up to a lag. PCHIP does not overshoot a sill."""
    known = np.isfinite(gamma.to_numpy(float))
    lags, first = np.unique(lag[known], return_index=True)
    values = gamma[known].to_numpy(float)[first]
    if len(lags) < 2 or last_lag <= lags[0]:
        return lags, values
    end = min(last_lag, lags[-1])
    drawn = np.union1d(lags[lags < end], np.linspace(lags[0], end, _SMOOTH_LAGS))
    return drawn, PchipInterpolator(lags, values)(drawn)


def _write_pairs_and_set_limits(
    axes: Axes, points: pd.DataFrame, lines: list[Line2D], legend_inches: float = 0.0
) -> int:
    """Keep the data under the numbers of pairs and any legend, and count the numbers written."""
    width, height = 72 * np.array(axes.bbox.size) / axes.figure.dpi
    digits = len(f"{points.pairs.max():,.0f}") if len(points) else 0
    band = _PAIRS_LINE + _PAIRS_DIGIT * max(digits + 1, len("pairs")) if digits else 0
    share = max(1 - (72 * legend_inches + band) / height, 0.2)
    drawn = np.vstack([(0, 0), *(line.get_xydata() for line in lines)])
    right, top = np.nanmax(drawn, axis=0)
    if len(points):
        right, top = 1.04 * points.lag.max(), min(top, _HIGHEST_CURVE * points.gamma.max())
    axes.set(xlim=(0, right or 1), ylim=(0, 1.06 * top / share or 1))
    for line in lines:
        line.set_clip_box(TransformedBbox(Bbox.from_extents(0, 0, 1, share), axes.transAxes))
    return _write_pairs(axes, points, share, width, height) if len(points) else 0


def _write_pairs(
    axes: Axes, points: pd.DataFrame, bottom: float, width: float, height: float
) -> int:
    """Write the numbers of pairs upright in a row, with a line to any lag aside, and count them.

    ``bottom`` is the row's place as a share of the axes, whose sides are given in points.
    """
    pitch = _PAIRS_PITCH * axes.get_xlim()[1] / width
    # The row's name takes the first place.
    room = max(int(width / _PAIRS_PITCH) - 2, 1)
    shown = points.sort_values("lag").iloc[:: math.ceil(len(points) / room)]
    places = _spread(shown.lag.to_numpy(), pitch, 1.8 * pitch, axes.get_xlim()[1] - pitch / 2)
    across, foot = axes.get_xaxis_transform(), bottom + _PAIRS_LINE / height
    # A line under a number that stands at its own lag would read as a minus sign.
    moved = (pair for pair in zip(shown.lag, places, strict=True) if np.ptp(pair) > pitch / 4)
    ends = [[(lag, bottom), (place, foot)] for lag, place in moved]
    leaders = LineCollection(ends, color=GREY, linewidth=0.5, transform=across)
    axes.add_collection(leaders, autolim=False)
    style: dict = {"size": _PAIRS_TEXT, "rotation": 90, "rotation_mode": "anchor", "va": "center"}
    words = ["pairs", *(f"{pairs:,.0f}" for pairs in shown.pairs)]
    for place, word in zip([0.7 * pitch, *places], words, strict=True):
        axes.text(place, foot + 1.5 / height, word, color="0.3", transform=across, **style)
    return len(shown)


def _spread(wanted: Floats, gap: float, lowest: float, highest: float) -> Floats:
    """Return the places nearest to some sorted ones that are a gap apart, within two limits.

    >>> _spread(np.array([0, 5, 5, 9]), gap=1, lowest=1, highest=10).tolist()
    [1.0, 4.5, 5.5, 9.0]
    """
    gaps = gap * np.arange(len(wanted))
    return np.clip(isotonic_regression(wanted - gaps).x, lowest, highest - gaps[-1]) + gaps


def change_of_support(field: Field, curves: pd.DataFrame, aggregated: pd.DataFrame) -> Picture:
    picture, axes = new_axes(
        "change_of_support",
        "The variogram along x at each support: exact (solid), the same-type approximation "
        "(dashed), and the aggregated data where they allow it (dots).",
        labelled("lag", field.length_unit),
        f"semivariance of {field.value_label}",
    )
    curves = curves[(curves.hypothesis == COMBINED) & (curves.direction == "x")]
    groups = list(curves.groupby(["width", "height"], sort=False))
    for ((width, height), curve), colour in zip(groups, COLOURS, strict=False):
        last_lag, label = field.extent.width / 2 + width, size(width, height, field.length_unit)
        axes.plot(*_smooth(curve.lag, curve.gamma, last_lag), color=colour, label=label)
        axes.plot(*_smooth(curve.lag, curve.gamma_same_type, last_lag), "--", color=colour, lw=1)
        same = (aggregated.width == width) & (aggregated.height == height)
        dots = aggregated[same & (aggregated.direction == "x")]
        axes.plot(dots.lag, dots.gamma, "o", color=colour, markersize=3)
    axes.set(xlim=(0, None), ylim=(0, None))
    add_legend(axes)
    return picture

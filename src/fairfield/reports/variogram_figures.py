"""Pictures of variograms: the fits at the unit's support, and the change of support."""

import pandas as pd

from fairfield.geostatistics.models.hypothesis import COMBINED
from fairfield.reports.canvas import COLOURS, DASHES, INK, Picture, add_legend, new_axes
from fairfield.shared.field import Field
from fairfield.shared.words import labelled, size

_RIVALS = 3
_TITLES = {"all": "over all directions", "x": "along x", "y": "along y"}


def fitted_variogram(
    field: Field, direction: str, empirical: pd.DataFrame, curves: pd.DataFrame, ranked: list[str]
) -> Picture:
    """Draw the empirical variogram, `combined`, and the best few hypotheses."""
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
    handles, names = [], []
    if len(points):
        handles, names = axes.plot(points.lag, points.gamma, "o", color=INK, zorder=3), ["observed"]
        axes.set_xlim(0, 1.04 * points.lag.max())
        axes.set_ylim(0, 1.25 * points.gamma.max() or 1)
    rivals = ranked[:_RIVALS] if len(ranked) > 1 else []
    for place, name in enumerate([COMBINED, *rivals] if len(curves) else []):
        curve = curves[curves.hypothesis == name]
        style: dict = {
            "color": COLOURS[place],
            "linestyle": DASHES[place],
            "linewidth": 1.2 + (not place),
        }
        handles += axes.plot(curve.lag, curve.gamma, **style)
        names.append(name)
    for handle, name in zip(handles, names, strict=True):
        handle.set_label(name)
    add_legend(axes, handles)
    return picture


def change_of_support(field: Field, curves: pd.DataFrame, aggregated: pd.DataFrame) -> Picture:
    picture, axes = new_axes(
        "change_of_support",
        "The variogram along x at each support: exact (solid), the same-type approximation "
        "(dashed), and the aggregated data where they allow it (dots).",
        labelled("lag", field.length_unit),
        f"semivariance of {field.value_label}",
    )
    curves = curves[(curves.hypothesis == COMBINED) & (curves.direction == "x")]
    curves = curves[curves.lag <= field.extent.width / 2 + curves.width]
    groups = list(curves.groupby(["width", "height"], sort=False))
    for ((width, height), curve), colour in zip(groups, COLOURS, strict=False):
        axes.plot(
            curve.lag, curve.gamma, color=colour, label=size(width, height, field.length_unit)
        )
        axes.plot(curve.lag, curve.gamma_same_type, "--", color=colour, linewidth=1)
        same = (aggregated.width == width) & (aggregated.height == height)
        dots = aggregated[same & (aggregated.direction == "x")]
        axes.plot(dots.lag, dots.gamma, "o", color=colour, markersize=3)
    axes.set(xlim=(0, None), ylim=(0, 1.3 * axes.get_ylim()[1]))
    add_legend(axes)
    return picture

"""Pictures of the data: the field, its variogram map and its histograms."""

import math

import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.image import AxesImage
from matplotlib.path import Path
from scipy.spatial import KDTree

from fairfield.geostatistics.sources import outlines_in
from fairfield.reports.canvas import (
    COLOURS,
    DASHES,
    GREY,
    Picture,
    colour_bar,
    logarithmic,
    new_axes,
    turn_y_numbers,
)
from fairfield.reports.legends import add_legend
from fairfield.reports.scale_bar import add_scale_bar
from fairfield.shared.arrays import Floats
from fairfield.shared.domains.shapes import rings_of
from fairfield.shared.field import Field
from fairfield.shared.grids.units import seasons_of
from fairfield.shared.words import labelled, size

_MOST_PIXELS = 400
_MOST_POINTS = 20_000
_MOST_EDGED = 300


def field_map(field: Field, grid: Floats, points: pd.DataFrame, faint: bool = False) -> Picture:
    """Draw the values on a map. ``faint`` makes it a background for a plan."""
    caption = "The field. " + (
        "Row and column numbers rise from the lower left. " if field.gridded else ""
    )
    if field.layout == "yield_map":
        caption += "It is straightened, so that the passes run up the page. "
    caption += "Colours span the middle 98% of the values."
    labels = (labelled(axis, field.length_unit) for axis in "xy")
    picture, axes = new_axes("field", caption, *labels)
    add_scale_bar(axes, field.length_unit)
    if field.gridded:
        caption += " It is the mean of the seasons." * (field.seasons > 1)
        caption += " Treatment effects are taken out." * (field.effects > 0)
    else:
        axes.locator_params(nbins=4)
        turn_y_numbers(axes)
    image = draw_values(axes, field, grid, points)
    picture.caption = caption + set_map_aspect(axes, field.extent.width, field.extent.height)
    image.set_alpha(0.55 if faint else None)
    colour_bar(axes, image, field.value_label)
    return picture


def draw_values(
    axes: Axes, field: Field, grid: Floats, points: pd.DataFrame, largest_dot: float = 30
) -> AxesImage | PathCollection:
    image: AxesImage | PathCollection
    if field.gridded:
        stride_y, stride_x = (math.ceil(side / _MOST_PIXELS) for side in grid.shape[-2:])
        values = np.ma.masked_invalid(seasons_of(grid)[:, ::stride_y, ::stride_x]).mean(axis=0)
        values = values.filled(np.nan)
        box = (0, field.columns * field.step.width, 0, field.rows * field.step.height)
        image = axes.imshow(values, origin="lower", extent=box, interpolation="none")
    else:
        shown = points.iloc[:: math.ceil(len(points) / _MOST_POINTS)]
        values, dot, shapes = (
            shown.value.to_numpy(),
            min(largest_dot, 15_000 / len(shown)),
            outlines_in(shown),
        )
        drawn = shapely.area(shapes) > 0
        polygons = fill_polygons(axes, shapes[drawn], values[drawn]) if drawn.any() else None
        x, y, edge = shown.x[~drawn], shown.y[~drawn], 0.5 if polygons else 0
        image = axes.scatter(
            x, y, dot, values[~drawn], edgecolors="white", linewidths=edge, rasterized=True
        )
        if polygons:
            polygons.set_norm(image.norm)
    image.set_clim(*np.nanquantile(values, [0.01, 0.99]))
    return image


def fill_polygons(axes: Axes, shapes: np.ndarray, values: Floats) -> PathCollection:
    """Colour polygons by their values. Small ones lie on top, so that none is hidden."""
    order, paths = np.argsort(-shapely.area(shapes), kind="stable"), []
    for shape in shapely.orient_polygons(shapes[order]):
        rings = (Path(ring, closed=True) for ring in rings_of(shape))
        paths.append(Path.make_compound_path(*rings))
    edge = 0.5 if len(paths) <= _MOST_EDGED else 0.0
    filled = PathCollection(paths, array=values[order], edgecolors=GREY, linewidths=edge)
    filled.set_rasterized(True)
    axes.add_collection(filled)
    axes.autoscale_view()
    return filled


def set_map_aspect(axes: Axes, width: float, height: float) -> str:
    """Draw both axes to one scale unless the map is too slender, and return any caption of that."""
    slender = max(width, height) > 8 * min(width, height)
    axes.set_aspect("auto" if slender else "equal")
    return " The axes are not to one scale." if slender else ""


def variogram_map(field: Field, cells: pd.DataFrame) -> Picture:
    labels = (labelled(f"lag along {axis}", field.length_unit) for axis in "xy")
    caption = "The variogram map: semivariance by lag. Values are similar along a dark band."
    picture, axes = new_axes("variogram_map", caption, *labels)
    add_scale_bar(axes, field.length_unit)
    x, y = (np.concatenate([lag, -lag]) for lag in (cells.lag_x, cells.lag_y))
    longest_lags = [np.abs(lag).max() or field.spacing for lag in (x, y)]
    across, up = (np.linspace(-each, each, 121) for each in longest_lags)
    nearest = KDTree(np.column_stack([x, y])).query(np.dstack(np.meshgrid(across, up)))[1]
    gamma = np.tile(cells.gamma, 2)[nearest]
    gamma[np.hypot(across, up[:, None]) > 1.02 * np.hypot(x, y).max()] = np.nan
    box = (-longest_lags[0], longest_lags[0], -longest_lags[1], longest_lags[1])
    aspect = "equal" if max(longest_lags) < 4 * min(longest_lags) else "auto"
    image = axes.imshow(gamma, origin="lower", extent=box, interpolation="none", aspect=aspect)  # type: ignore[arg-type]
    image.set_clim(*np.quantile(cells.gamma, [0, 0.98]))
    colour_bar(axes, image, "semivariance")
    return picture


def histograms(field: Field, classes: pd.DataFrame) -> Picture:
    caption = "The distribution at each support: larger ones average the extremes away."
    picture, axes = new_axes("histograms", caption, field.value_label, "share per unit of value")
    groups = list(classes.groupby(["width", "height"], sort=False))[: len(COLOURS)]
    for place, ((width, height), rows) in enumerate(groups):
        edges = np.append(rows.lower, rows.upper.iloc[-1])
        axes.stairs(
            rows.blocks / rows.blocks.sum() / np.diff(edges),
            edges,
            color=COLOURS[place],
            linestyle=DASHES[place % 4],
            linewidth=1.4,
            label=size(width, height, field.length_unit),
        )
    # Counts are so skewed that an even scale would show only the empty quadrats.
    logarithmic(axes, "y")
    add_legend(axes)
    return picture

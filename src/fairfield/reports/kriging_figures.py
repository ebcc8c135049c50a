"""Pictures of a kriged map: its estimates and errors, its zones, and its cross-validation."""

import math

import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, ListedColormap, Normalize

from fairfield.geostatistics.sources import outlines_in
from fairfield.reports.canvas import (
    BLUE,
    COLOURS,
    DASHES,
    GREY,
    INK,
    RED,
    Picture,
    colour_bar,
    new_axes,
)
from fairfield.reports.data_figures import fill_polygons
from fairfield.reports.decision_words import Share, amount
from fairfield.reports.legends import add_legend
from fairfield.reports.map_files import BANDS, as_raster
from fairfield.reports.survey_figures import area_axes, draw_outline
from fairfield.shared.words import shortened, size
from fairfield.storage.tables import Tables
from fairfield.surveys.kriged_map import MapSummary

_MOST_PIXELS, _MOST_DOTS, _MOST_SAMPLES = 1000, 20_000, 2000
_MOST_NAMES, _LONGEST_NAME = 30, 14


def estimate_map(tables: Tables) -> Picture:
    return _map(tables, "kriged_map", "The map.", "estimate", _measured(tables), "viridis")


def standard_error_map(tables: Tables) -> Picture:
    caption, samples = "The standard error of the map.", tables["observations"]
    picture = _map(tables, "kriged_error", caption, "standard_error", "standard error", "cividis")
    if not tables.field.scattered or len(samples) > _MOST_SAMPLES:
        return picture
    axes, shapes = picture.figure.axes[0], outlines_in(samples)
    polygons = shapely.area(shapes) > 0
    plain = samples[["x", "y"]].to_numpy()[shapely.is_missing(shapes)]
    if len(points := np.vstack([plain, shapely.get_coordinates(shapes[~polygons])])):
        dot = min(3, 35 / math.sqrt(len(points)))
        axes.plot(*points.T, "o", color=RED, markersize=dot, mew=0)
        picture.caption += " Red dots are the samples."
    if polygons.any():
        draw_outline(axes, shapely.multipolygons(shapely.get_parts(shapes[polygons])), RED, 0.4)
        picture.caption += " Red lines are the edges of the sampled polygons."
    return picture


def extrapolation_map(tables: Tables) -> Picture:
    caption = "Red marks where a covariate lies beyond its values at the samples."
    return _map(tables, "extrapolation", caption, "extrapolated", "", ListedColormap(["0.85", RED]))


def probability_map(tables: Tables) -> Picture:
    limit = amount(Share.from_frame(tables["exceedance"]).threshold, tables.field)
    caption = f"The chance of a value above {limit}. Where it is pale, the decision is least sure."
    return _map(tables, "probability", caption, "probability", f"chance above {limit}", "RdYlBu_r")


def share_against_threshold(tables: Tables) -> Picture:
    record, curves = MapSummary.from_frame(tables["kriging_record"]), tables["exceedance_curves"]
    caption = (
        f"The share above each threshold. The band has the {100 * record.confidence:g}% limits for "
        "the map's own support. Larger blocks have fewer extreme means."
    )
    picture, axes = new_axes("exceedance", caption, _measured(tables), "share above it (%)")
    supports = curves.groupby(["width", "height"], sort=False, dropna=False)
    for place, ((width, height), own) in enumerate(supports):
        label = size(width, height, tables.field.length_unit) if width > 0 else "single samples"
        label = "polygons" if math.isnan(width) else label
        axes.plot(own.threshold, 100 * own.share, DASHES[place], color=COLOURS[place], label=label)
        band = own.threshold, 100 * own.lower, 100 * own.upper
        axes.fill_between(*band, color=COLOURS[place], alpha=0.2, linewidth=0)
    asked = tables["exceedance"].query("zone == ''")
    shown = asked[asked.threshold.between(curves.threshold.min(), curves.threshold.max())]
    axes.plot(shown.threshold, 100 * shown.share, "o", color=INK, markersize=4)
    axes.set_ylim(-2, 102)
    add_legend(axes)
    return picture


def zone_map(tables: Tables) -> Picture:
    picture, axes = area_axes("zone_means", "The mean of each zone.", tables.field, tables.area)
    zones, shapes = tables["zone_means"], outlines_in(tables["zones"])
    colour_bar(axes, fill_polygons(axes, shapes, zones.estimate.to_numpy()), _measured(tables))
    if len(zones) <= _MOST_NAMES:
        places = shapely.get_coordinates(shapely.point_on_surface(shapes))
        box = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 1}
        for name, (x, y) in zip(shortened(zones.zone, _LONGEST_NAME), places, strict=True):
            axes.text(x, y, name, color=INK, size=7, ha="center", va="center", bbox=box)
    return picture


def _map(
    tables: Tables, name: str, caption: str, column: str, label: str, colours: str | Colormap
) -> Picture:
    picture, axes = area_axes(name, caption, tables.field, tables.area)
    image = draw_predictions(axes, tables, column, colours)
    if label:
        colour_bar(axes, image, label)
    return picture


def draw_predictions(
    axes: Axes, tables: Tables, column: str, colours: str | Colormap, largest_dot: float = 30
) -> ScalarMappable:
    mapped, side = tables["predictions"], MapSummary.from_frame(tables["kriging_record"]).resolution
    image: ScalarMappable
    values = mapped[column].to_numpy(float)
    scale = Normalize(*((values.min(), values.max()) if column in BANDS else (0, 1)))
    if side > 0:
        grid, (left, bottom, _, _) = as_raster(mapped, column), tables.area.bounds
        extent = left, left + side * grid.shape[1], bottom, bottom + side * grid.shape[0]
        stride = math.ceil(max(grid.shape) / _MOST_PIXELS)
        axes.use_sticky_edges = False
        image = axes.imshow(
            grid[::stride, ::stride],
            colours,
            scale,
            origin="lower",
            extent=extent,
            interpolation="none",
        )
        axes.autoscale()
    else:
        drawn = mapped.get("area", pd.Series(np.nan, mapped.index)).notna().to_numpy()
        if drawn.any():
            shapes = outlines_in(tables["targets"])[drawn]
            fill_polygons(axes, shapes, values[drawn]).set(cmap=colours, norm=scale)
        shown = mapped[~drawn].iloc[:: math.ceil(len(mapped) / _MOST_DOTS)]
        x, y = tables.georeference.from_data(shown.x, shown.y)
        dot = min(largest_dot, 40_000 / max(len(shown), 1))
        image = axes.scatter(
            x,
            y,
            dot,
            shown[column].astype(float),
            cmap=colours,
            norm=scale,
            linewidths=0,
            rasterized=True,
        )
    return image


def cross_validation(tables: Tables) -> Picture:
    caption = (
        "Each sample against its prediction from the others. Crosses lie outside their limits. "
        "Without bias, the points scatter evenly about the line."
    )
    label, checked = _measured(tables), tables["cross_validation"]
    picture, axes = new_axes("cross_validation", caption, f"predicted {label}", f"observed {label}")
    held = checked.observed.between(checked.lower, checked.upper)
    dot = float(np.clip(60 / math.sqrt(len(checked)), 1, 4))
    for rows, mark, colour in ((checked[held], "o", BLUE), (checked[~held], "x", RED)):
        axes.plot(rows.estimate, rows.observed, mark, color=colour, ms=dot, rasterized=True)
    middle = checked.estimate.mean()
    axes.axline((middle, middle), slope=1, color=GREY, linewidth=1)
    return picture


def _measured(tables: Tables) -> str:
    return tables.field.value_label.removeprefix(tables.field.transform.prefix)

"""Pictures of a kriged map, of its standard error and of its cross-validation."""

import math

import numpy as np

from fairfield.reports.canvas import BLUE, GREY, RED, Picture, colour_bar, new_axes
from fairfield.reports.kriging_files import as_raster
from fairfield.reports.survey_figures import area_axes
from fairfield.storage.tables import Tables
from fairfield.surveys.kriged_map import MapSummary

_MOST_PIXELS, _MOST_DOTS, _MOST_SAMPLES = 1000, 20_000, 2000


def estimate_map(tables: Tables) -> Picture:
    return _map(tables, "kriged_map", "The map.", "estimate", _measured(tables), "viridis")


def standard_error_map(tables: Tables) -> Picture:
    caption, samples = "The standard error of the map.", tables["observations"]
    picture = _map(tables, "kriged_error", caption, "standard_error", "standard error", "cividis")
    if tables.field.scattered and len(samples) <= _MOST_SAMPLES:
        dot = min(3, 35 / math.sqrt(len(samples)))
        picture.figure.axes[0].plot(samples.x, samples.y, "o", color=RED, markersize=dot, mew=0)
        picture.caption += " Red dots are the samples."
    return picture


def _map(tables: Tables, name: str, caption: str, column: str, label: str, colours: str) -> Picture:
    picture, axes = area_axes(name, caption, tables.field, tables.area)
    mapped, side = tables["predictions"], MapSummary.from_frame(tables["kriging_record"]).resolution
    image: object
    if side > 0:
        grid, (left, bottom, _, _) = as_raster(mapped, column), tables.area.bounds
        extent = left, left + side * grid.shape[1], bottom, bottom + side * grid.shape[0]
        stride = math.ceil(max(grid.shape) / _MOST_PIXELS)
        axes.use_sticky_edges = False
        image = axes.imshow(
            grid[::stride, ::stride], colours, origin="lower", extent=extent, interpolation="none"
        )
        axes.autoscale()
    else:
        shown = mapped.iloc[:: math.ceil(len(mapped) / _MOST_DOTS)]
        x, y = tables.georeference.from_data(shown.x, shown.y)
        dot = min(30, 40_000 / len(shown))
        image = axes.scatter(x, y, dot, shown[column], cmap=colours, linewidths=0, rasterized=True)
    colour_bar(axes, image, label)
    return picture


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

"""The report on a kriged map: its page, its figures, and the map as a table and a GeoTIFF."""

import math
from dataclasses import replace
from functools import partial
from importlib.util import find_spec

import numpy as np
import pandas as pd

from fairfield.reports.canvas import BLUE, GREY, RED, Picture, colour_bar, new_axes
from fairfield.reports.gallery import Gallery, Page, Report, drawn
from fairfield.reports.handouts import HANDOUTS
from fairfield.reports.kriging_answer import kriging_answer
from fairfield.reports.pages import render
from fairfield.reports.planning_page import field_figures, variogram_values
from fairfield.reports.survey_figures import area_axes
from fairfield.reports.terms import explained
from fairfield.shared.arrays import Floats
from fairfield.storage.export import csv_text
from fairfield.storage.tables import Tables
from fairfield.surveys.kriged_map import KrigedMap, MapSummary

_MOST_PIXELS, _MOST_DOTS, _MOST_SAMPLES = 1000, 20_000, 2000
BANDS = ("estimate", "standard_error", "lower", "upper")


def _gallery(tables: Tables) -> Gallery:
    figures: Gallery = {
        "kriged_map": partial(estimate_map, tables),
        "kriged_error": partial(standard_error_map, tables),
        "cross_validation": partial(cross_validation, tables),
    }
    evidence = field_figures(tables)
    return figures | {
        n: draw for n, draw in evidence.items() if n.startswith(("variogram", "field"))
    }


def _report(name: str, tables: Tables) -> Report:
    pictures, files, result = drawn(tables), map_files(tables), KrigedMap.from_tables(tables)
    page = render(
        "kriging",
        title=name,
        answer=kriging_answer(tables),
        result=result,
        record=result.summary,
        checked=len(result.cross_validation),
        pictures={picture.name: picture for picture in pictures},
        files={file: HANDOUTS[file] for file in files},
        located=bool(tables.georeference.crs),
        **variogram_values(tables),
    )
    return Report(explained(page), pictures, files)


def map_files(tables: Tables) -> dict[str, bytes]:
    """Return the table, and the GeoTIFF if the map is a grid and rasterio is installed."""
    mapped = tables["predictions"]
    files = {"predictions.csv": csv_text(mapped.filter(["place", "x", "y", *BANDS])).encode()}
    if "row" in mapped and find_spec("rasterio"):
        files["predictions.tif"] = _geotiff(tables)
    return files


def as_raster(mapped: pd.DataFrame, column: str) -> Floats:
    """Return a column by [row, col] from the lower left, with NaN outside the area."""
    grid = np.full((mapped.row.max() + 1, mapped.col.max() + 1), np.nan)
    grid[mapped.row, mapped.col] = mapped[column]
    return grid


def _geotiff(tables: Tables) -> bytes:
    """Write the cells in the plane in which they are a grid, so that none is resampled."""
    import rasterio

    mapped, side = tables["predictions"], MapSummary.from_frame(tables["kriging_record"]).resolution
    rows, columns = int(mapped.row.max()) + 1, int(mapped.col.max()) + 1
    where, (left, bottom, _, _) = tables.georeference, tables.area.bounds
    in_plane = replace(where, crs=where.plane)
    east, north = in_plane.to_data(left, bottom + rows * side)
    steps = replace(in_plane, origin_x=0.0, origin_y=0.0).to_data([side, 0], [0, -side])
    place = rasterio.Affine(*steps[0], float(east), *steps[1], float(north))
    layout = {"width": columns, "height": rows, "count": len(BANDS), "dtype": "float32"}
    layout |= {"crs": where.plane or None, "transform": place, "nodata": np.nan}
    with rasterio.MemoryFile() as memory:
        with memory.open(driver="GTiff", compress="deflate", interleave="band", **layout) as file:
            for number, band in enumerate(BANDS, 1):
                file.write(as_raster(mapped, band)[::-1].astype("float32"), number)
                file.set_band_description(number, band)
        return bytes(memory.read())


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


KRIGING = Page(_gallery, _report, ["kriged_map", "kriged_error", "cross_validation"])

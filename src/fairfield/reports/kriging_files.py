"""A kriged map as files: a table, and a GeoTIFF."""

from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import pandas as pd

from fairfield.shared.arrays import Floats
from fairfield.storage.export import csv_text
from fairfield.storage.tables import Tables
from fairfield.surveys.kriged_map import MapSummary

BANDS = ("estimate", "standard_error", "lower", "upper")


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

"""A kriged map and its zones as files: tables, a GeoTIFF, and polygons for a GIS."""

import json
from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import pandas as pd
import shapely
from shapely.geometry import mapping

from fairfield.geostatistics.sources import outlines_in
from fairfield.shared.arrays import Floats
from fairfield.shared.longitudes import near_longitude
from fairfield.storage.export import csv_text
from fairfield.storage.tables import Tables
from fairfield.surveys.kriged_map import MapSummary

BANDS = ("estimate", "standard_error", "lower", "upper")


def map_files(tables: Tables) -> dict[str, bytes]:
    """Return the tables, any polygons, and a GeoTIFF of a grid if rasterio is installed."""
    mapped = tables["predictions"]
    shown = mapped.filter(["place", "x", "y", "area", *_bands(mapped), "extrapolated"])
    files = {"predictions.csv": csv_text(shown).encode()}
    if "row" in mapped and find_spec("rasterio"):
        files["predictions.tif"] = _geotiff(tables)
    if "area" in mapped:
        drawn = mapped["area"].notna().to_numpy()
        shapes = outlines_in(tables["targets"])[drawn]
        files["predictions.geojson"] = _geojson(
            tables, shapes, shown[drawn].drop(columns=["x", "y"])
        )
    if len(zones := tables.get("zone_means", pd.DataFrame())):
        files["zone_means.csv"] = csv_text(zones).encode()
        files["zone_means.geojson"] = _geojson(tables, outlines_in(tables["zones"]), zones)
    if len(shares := tables.get("exceedance", pd.DataFrame())):
        files["exceedance.csv"] = csv_text(shares).encode()
    return files


def _bands(mapped: pd.DataFrame) -> list[str]:
    return [*BANDS, *mapped.filter(like="probability")]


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
    layout = {"width": columns, "height": rows, "count": len(_bands(mapped)), "dtype": "float32"}
    layout |= {"crs": where.plane or None, "transform": place, "nodata": np.nan}
    with rasterio.MemoryFile() as memory:
        with memory.open(driver="GTiff", compress="deflate", interleave="band", **layout) as file:
            for number, band in enumerate(_bands(mapped), 1):
                file.write(as_raster(mapped, band)[::-1].astype("float32"), number)
                file.set_band_description(number, band)
        return bytes(memory.read())


def _geojson(tables: Tables, shapes: np.ndarray, properties: pd.DataFrame) -> bytes:
    """Write shapes in longitude and latitude; or if no system is known, in the data's x and y."""
    where = tables.georeference
    convert = where.to_degrees if where.crs else where.to_data
    placed = shapely.transform(shapes, lambda corners: np.column_stack(convert(*corners.T)))
    placed = np.array([_cut_at_180(shape) for shape in placed]) if where.crs else placed
    features = [
        {"type": "Feature", "properties": own, "geometry": mapping(shape)}
        for own, shape in zip(
            properties.to_dict("records"), shapely.orient_polygons(placed), strict=True
        )
    ]
    return json.dumps(
        {"type": "FeatureCollection", "features": features}, ensure_ascii=False
    ).encode()


def _cut_at_180(shape: shapely.Geometry) -> shapely.Geometry:
    """Give a shape that crosses the 180th meridian a part on each side, as GeoJSON requires."""
    west, _, east, _ = shape.bounds
    if east - west < 180 and east <= 180:
        return shape
    whole = shapely.transform(shape, lambda x, y: (near_longitude(x, 180), y), interleaved=False)
    eastern = shapely.transform(whole & shapely.box(180, -90, 360, 90), lambda xy: xy - [360, 0])
    parts = shapely.get_parts([whole & shapely.box(0, -90, 180, 90), eastern])
    return shapely.multipolygons(parts[shapely.area(parts) > 0])

"""Make the example of a flood plain: `python -m manual.simulated_floodplain`."""

import json

import numpy as np
import pandas as pd
import shapely

from fairfield import Variogram, simulate_field
from fairfield.shared.georeference import WGS84, transformed
from manual.simulated_examples import RESOURCES

CELL, COLUMNS, ROWS, CORNER, CRS = 20, 80, 60, (690_000, 5_650_000), "EPSG:32631"
_LAND = shapely.box(0, 0, CELL * COLUMNS, CELL * ROWS)


def cells() -> pd.DataFrame:
    """Zinc falls with the height above a winding river, and is higher on clay. Carbon is patchy."""

    def patches(length: float, sill: float, nugget: float, seed: int) -> np.ndarray:
        model = Variogram("exponential", length, sill, nugget, nugget_area=CELL**2)
        return simulate_field(model, (ROWS, COLUMNS), (CELL, CELL), seed).ravel()

    y, x = CELL * (np.indices((ROWS, COLUMNS)).reshape(2, -1) + 0.5)
    from_the_river = np.abs(y - 450 - 220 * np.sin(x / 260))
    height = (31 + 0.2 * np.sqrt(from_the_river) + patches(90, 0.3, 0, 1)).round(1)
    zinc = np.exp(6.8 - 0.4 * (height - 31) + 0.4 * on_clay(x, y) + patches(150, 0.1, 0.04, 2))
    carbon = 45 + patches(200, 60, 12, 3)
    return pd.DataFrame({"x": x, "y": y, "height": height, "zinc": zinc, "soc": carbon})


def _clay() -> shapely.Geometry:
    return shapely.Polygon([(0, 0), (700, 0), (1000, 600), (500, 900), (0, 800)])


def on_clay(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return shapely.intersects_xy(_clay(), x, y)


def write_polygons(name: str, shapes: list, properties: pd.DataFrame) -> None:
    """Write GeoJSON, in degrees."""

    def in_degrees(corners: np.ndarray) -> np.ndarray:
        return np.column_stack(transformed(*(corners + CORNER).T, CRS, WGS84)).round(7)

    features = [
        {"type": "Feature", "properties": own, "geometry": shape.__geo_interface__}
        for own, shape in zip(
            properties.to_dict("records"), shapely.transform(shapes, in_degrees), strict=True
        )
    ]
    text = json.dumps({"type": "FeatureCollection", "features": features}, separators=(",", ":"))
    (RESOURCES / f"simulated_floodplain_{name}.geojson").write_text(text + "\n")


def divided(count: int, draws: np.random.Generator) -> np.ndarray:
    seeds = shapely.multipoints(draws.uniform(0, 1, (count, 2)) * _LAND.bounds[2:])
    return shapely.get_parts(shapely.voronoi_polygons(seeds, extend_to=_LAND)) & _LAND


if __name__ == "__main__":
    draws, land = np.random.default_rng(1), cells()
    cores = land.sample(150, random_state=1).sort_values(["y", "x"])
    cores = cores.assign(x=cores.x + CORNER[0], y=cores.y + CORNER[1], zinc=cores.zinc.round())
    cores = cores.astype(dict.fromkeys(["x", "y", "zinc"], int)).round(1)
    cores["soc"] = cores.soc.where(np.arange(len(cores)) % 4 == 0)
    cores.to_csv(RESOURCES / "simulated_floodplain.csv", index=False)

    header = f"ncols {COLUMNS}\nnrows {ROWS}\nxllcorner {CORNER[0]}\nyllcorner {CORNER[1]}"
    header += f"\ncellsize {CELL}"
    grid = land.height.to_numpy().reshape(ROWS, COLUMNS)[::-1]
    np.savetxt(
        RESOURCES / "simulated_floodplain_height.asc", grid, "%.1f", header=header, comments=""
    )

    write_polygons("soils", [_clay(), _LAND - _clay()], pd.DataFrame({"soil": ["clay", "sand"]}))
    write_polygons(
        "farms", divided(8, draws), pd.DataFrame({"name": [f"Farm {k}" for k in "ABCDEFGH"]})
    )
    parcels = divided(50, draws)
    means = [land.soc[shapely.intersects_xy(own, land.x, land.y)].mean() for own in parcels]
    write_polygons("parcels", parcels, pd.DataFrame({"soc": np.round(means, 1)}))

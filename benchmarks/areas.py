"""The means of zones against gstat in CPU time, and a fine map from parcels in time and memory."""

import json
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from benchmarks.kriging import SOIL, scatter
from benchmarks.measuring import alone
from fairfield import Variogram, analyse, krige_areas, simulate_field

_GSTAT = """
suppressMessages({library(gstat); library(sp)})
a <- commandArgs(TRUE); d <- read.csv(a[1]); corners <- read.csv(a[2]); p <- as.numeric(a[4:7])
coordinates(d) <- ~ x + y
ring <- function(own) Polygons(list(Polygon(own[c("x", "y")])), own$zone[1])
zones <- SpatialPolygons(unname(lapply(split(corners, corners$zone), ring)))
nodes <- list(n = p[4], type = "regular", offset = c(0.5, 0.5))
model <- vgm(p[1], "Exp", p[2], p[3])
g <- gstat(NULL, "var1", z ~ 1, d, model = model)
took <- system.time(k <- predict(g, zones, sps.args = nodes, debug.level = 0))
write.csv(data.frame(k@data, seconds = took[[1]] + took[[2]]), a[3])
"""
_SIDE, _USUAL_NODES = 1000, 500


def parcels(count: int) -> np.ndarray:
    field = shapely.box(0, 0, _SIDE, _SIDE)
    seeds = shapely.multipoints(np.random.default_rng(count).uniform(0, _SIDE, (count, 2)))
    return shapely.get_parts(shapely.voronoi_polygons(seeds, extend_to=field)) & field


def zones_by_gstat(samples: pd.DataFrame, zones: np.ndarray, nodes: int) -> pd.DataFrame:
    corners, zone = shapely.get_coordinates(zones, return_index=True)
    with tempfile.TemporaryDirectory() as folder:
        script, *files = (Path(folder, name) for name in ("run.R", "in", "zones", "out"))
        script.write_text(_GSTAT)
        samples.to_csv(files[0], index=False)
        pd.DataFrame(corners, columns=["x", "y"]).assign(zone=zone).to_csv(files[1], index=False)
        terms = SOIL.partial_sill, SOIL.length, SOIL.nugget, nodes
        subprocess.run(["Rscript", script, *files, *map(str, terms)], check=True)
        return pd.read_csv(files[2])


def compare_zones() -> None:
    samples, zones, times = scatter(500, 0)[0], parcels(200), []
    for _ in range(4):
        start = time.process_time()
        krige_areas(SOIL, shapely.points(samples.x, samples.y), samples.z, zones, threads=1)
        times.append(time.process_time() - start)
    gstat = zones_by_gstat(samples, zones, _USUAL_NODES).seconds[0]
    print(
        f"200 zones from 500 samples: gstat {gstat:.2f} s of CPU, krige_areas {min(times):.3f} s, "
        f"{gstat / min(times):.0f}×. The first call, with its imports, took {times[0]:.2f} s"
    )


def map_from_parcels(cells: int) -> float:
    """Return the CPU time of a whole analysis: reading, fitting, kriging, cross-validation."""
    shapes = parcels(1000)
    ground = simulate_field(Variogram("exponential", 60, 100), (250, 250), (4.0, 4.0), seed=1)
    y, x = 4.0 * np.indices(ground.shape) + 2
    cell, shape = shapely.STRtree(shapes).query(shapely.points(x.ravel(), y.ravel()), "within")
    means = np.bincount(shape, ground.ravel()[cell]) / np.bincount(shape)
    features = [
        {"type": "Feature", "properties": {"z": mean}, "geometry": own.__geo_interface__}
        for own, mean in zip(shapes, 50 + means, strict=True)
    ]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "parcels.geojson")
        path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
        keys = {"layout": "areas", "columns": {"value": "z"}, "coordinates": "lengths"}
        start = time.process_time()
        mapped = analyse(
            path, purpose="kriging", kriging={"resolution": _SIDE / cells**0.5}, **keys
        )
        assert abs(len(mapped.table("predictions")) / cells - 1) < 0.01
    return time.process_time() - start


if __name__ == "__main__":
    compare_zones()
    for count in (25_000, 250_000):
        took, memory = alone(map_from_parcels, count)
        print(f"1,000 parcels to {count:,} cells: {took:.1f} s of CPU, in {memory:.2f} GB")

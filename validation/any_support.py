"""On grids where every cell is known: zone means from cores, and fine maps from parcel means."""

import json
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from rasterio.features import shapes
from scipy.spatial import KDTree

from fairfield import analyse
from validation.surveys import TRIALS, censuses, harvests

CORES, ZONES, PARCELS, ADDED_CORES, CHECKED = 100, 20, 60, 40, 1000
_COLUMNS = {key: key for key in ("x", "y", "value")}
_VOORST_CELL = 25
_CELL = {"x": 1, "y": 1}


class Grid(NamedTuple):
    """The x, y and value of ``cells`` of 1 × 1, and the ``seed`` of one draw from them."""

    group: str
    name: str
    cells: pd.DataFrame
    seed: int

    def divided(self, count: int, random: np.random.Generator) -> np.ndarray:
        """Give each cell to the nearest of so many cells."""
        places = self.cells[["x", "y"]].to_numpy()
        return KDTree(random.permutation(places)[:count]).query(places)[1]

    def write_polygons(self, part: np.ndarray, path: Path) -> None:
        """Write the outline and the mean of each part."""
        col, row = self.cells[["x", "y"]].to_numpy(int).T
        parts = np.full((row.max() + 1, col.max() + 1), -1, np.int32)
        parts[row, col] = part
        pieces = [(shapely.geometry.shape(own), k) for own, k in shapes(parts, parts >= 0)]
        features = [
            {
                "type": "Feature",
                "properties": {"zone": f"part {number}", "value": mean},
                "geometry": shapely.union_all(
                    [p for p, k in pieces if k == number]
                ).__geo_interface__,
            }
            for number, mean in self.cells["value"].groupby(part).mean().items()
        ]
        path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def grids(folder: Path, trials: str = "large uniformity trials") -> Iterator[Grid]:
    def cells(places: np.ndarray, values: np.ndarray) -> pd.DataFrame:
        # Far from 0, the numbers cannot be taken for degrees.
        return pd.DataFrame(np.floor(places) + 400.5, columns=["x", "y"]).assign(value=values)

    walker = pd.read_csv(folder / "surveys/walker_exhaustive.csv")
    *_, voorst = censuses(folder / "surveys")
    for seed in range(10):
        yield Grid("Walker Lake", "", cells(walker[["X", "Y"]].to_numpy(), walker.V), seed)
    for seed in range(10):
        yield Grid("Voorst", "", cells(voorst.places / _VOORST_CELL, voorst.weights), seed)
    fields = harvests(folder / "agridat", TRIALS[trials])
    for field in fields:
        for seed in range(3):
            yield Grid(
                f"{len(fields)} {trials}", field.name, cells(field.places, field.weights), seed
            )


def _held(found: pd.DataFrame, truth: np.ndarray) -> float:
    return float(((found.lower <= truth) & (truth <= found.upper)).mean())


def trial(grid: Grid, **keys: object) -> dict[str, object]:
    random = np.random.default_rng([grid.seed, len(grid.cells)])
    cells, keys = grid.cells, {"purpose": "kriging", "missing": [], "lazy": True} | keys
    order = random.permutation(len(cells))
    cores, checked = cells.iloc[order[:CORES]], order[ADDED_CORES:][:CHECKED]
    zone, parcel = grid.divided(ZONES, random), grid.divided(PARCELS, random)
    of_cores = {"layout": "points", "columns": _COLUMNS, "unit": _CELL, "strays": "keep"}
    with tempfile.TemporaryDirectory() as name:
        zones, parcels, at, added = (Path(name, n) for n in ("z.json", "p.json", "at.csv", "c.csv"))
        grid.write_polygons(zone, zones)
        grid.write_polygons(parcel, parcels)
        cells.iloc[checked, :2].to_csv(at, index=False)
        cores.head(ADDED_CORES).to_csv(added, index=False)
        means = analyse(cores, kriging={"zones": zones, "at": added}, **of_cores, **keys)
        keys |= {"layout": "areas", "columns": {"value": "value"}, "strays": "keep"}
        keys |= {"kriging": {"at": at, "block": _CELL}}
        alone = analyse(parcels, **keys).table("predictions")
        joint = analyse(parcels, other_samples=[of_cores | {"path": added}], **keys)
        doubted = joint.answer.status != "ok"
        means, joint = means.table("zone_means"), joint.table("predictions")
    truth, flat = (
        cells["value"].to_numpy()[checked],
        cells["value"].groupby(parcel).transform("mean"),
    )
    squares = np.mean(np.square(alone.estimate - truth))
    return {
        "group": grid.group,
        "field": grid.group + grid.name,
        "zones": _held(means, cells["value"].groupby(zone).mean().to_numpy()),
        "error": np.sqrt(squares / np.mean(np.square(flat.to_numpy()[checked] - truth))),
        "alone": _held(alone, truth),
        "variance": squares / np.mean(alone.standard_error**2),
        "joint": _held(joint, truth),
        "doubted": float(doubted),
    }


def summary(folder: Path, mapped: Callable = map) -> pd.DataFrame:
    """A row for each group: the mean of its draws, and in brackets the span of its fields."""
    found = pd.DataFrame(mapped(trial, grids(folder)))
    headers = {
        "zones": ("zones within their limits", "{:.0%}"),
        "error": ("RMSE / that of flat parcels", "{:.2f}"),
        "variance": ("real / stated variance", "{:.1f}"),
        "alone": ("cells within their limits", "{:.0%}"),
        "joint": (f"the same with {ADDED_CORES} cores", "{:.0%}"),
    }

    def cell(own: pd.DataFrame, key: str, form: str) -> str:
        # One field has the span of its draws.
        each = own.groupby("field")[key].mean() if own.field.nunique() > 1 else own[key]
        return f"{form} ({form} to {form})".format(each.mean(), each.min(), each.max())

    rows = {
        group: {header: cell(own, key, form) for key, (header, form) in headers.items()}
        for group, own in found.groupby("group", sort=False)
    }
    doubted = found.groupby("group").doubted.agg(lambda own: f"{own.sum():.0f} of {len(own)}")
    return pd.DataFrame(rows).T.assign(**{"of those, `doubtful`": doubted})

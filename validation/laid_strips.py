"""Lay strip trials on real yield maps, harvest them off their lines, and analyse them."""

import json
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from fairfield import Analysis, analyse
from fairfield.shared.errors import InputError
from fairfield.shared.georeference import Georeference
from fairfield.shared.seeds import generator
from fairfield.yield_maps.gathering import strip_width
from validation.farm_seasons import BASSWOOD, basswood_files
from validation.strip_trials import yield_maps

TRIALS, EFFECT = 50, 0.2
HEADERS, BOOMS = (6, 7.6, 9, 10.7, 12.2, 13.7), (12, 15, 18, 21, 24, 27.4, 28, 30, 36, 36.6)
# In headers: the width of a strip, and the largest shift of the passes from the strips' lines.
LAYOUTS = {
    "1 header, up to 0.05 off": (1, 0.05),
    "1 header, up to 0.5 off": (1, 0.5),
    "1.5 headers": (1.5, 0.5),
    "2 headers": (2, 0.5),
    "2.6 headers": (2.6, 0.5),
}
_NAMES, _PLOT_LENGTH = np.array([*"ABC"]), 200
_COLUMNS = {key: key for key in ("x", "y", "value")}


def real_maps(folder: Path) -> dict[str, dict]:
    henrys = {"data": folder / "gis/henrys-2016-yield.zip", "columns": {"value": "yield"}}
    seasons = basswood_files(folder / "gis")
    basswood = {f"Basswood {year}": BASSWOOD | {"data": file} for year, file in seasons.items()}
    return yield_maps(folder) | {"Henrys": henrys} | basswood


def _planned(keys: dict, **more: object) -> Analysis:
    keys = keys | {"layout": "yield_map", "tables": "needed"} | more
    return analyse(hypotheses=["ladder"], lazy=True, **keys)


class Land(NamedTuple):
    """A map's records, turned so that its passes run along y, with one centred on x = swath / 2."""

    records: pd.DataFrame
    swath: float

    @classmethod
    def of(cls, keys: dict) -> "Land":
        plan = _planned(keys)
        return cls(plan.table("yield_records"), plan.table("field").swath.item())


def _strips(land: Land, width: float, shift: float, draws: np.random.Generator) -> pd.DataFrame:
    """Randomize blocks of three strips, end to end and side by side, over the middle of the map."""
    kept = land.records[land.records.removed == ""]
    right, top = kept.x.quantile(0.99), kept.y.quantile(0.95)
    blocks = product(
        np.arange(land.swath + shift, right - 3 * width, 3 * width),
        np.arange(kept.y.quantile(0.05), top - _PLOT_LENGTH, _PLOT_LENGTH),
    )
    rows = [
        {"block": number, "treatment": name, "left": left + k * width, "bottom": bottom}
        for number, (left, bottom) in enumerate(blocks)
        for k, name in enumerate(draws.permutation(_NAMES))
    ]
    return pd.DataFrame(rows).assign(width=width)


def _share_of_header(land: Land, strips: pd.DataFrame) -> np.ndarray:
    """Return the share of each record's header that lay in these strips."""
    x, y = land.records.x.to_numpy(), land.records.y.to_numpy()
    share = np.zeros(len(x))
    for strip in strips.itertuples():
        left = np.maximum(x - land.swath / 2, strip.left)
        right = np.minimum(x + land.swath / 2, strip.left + strip.width)
        beside = (y >= strip.bottom) & (y < strip.bottom + _PLOT_LENGTH)
        share += (right - left).clip(0) / land.swath * beside
    return share


def _analysed(land: Land, values: pd.Series, file: Path) -> tuple[float, bool] | None:
    """Return A less B, and whether the test is significant; or None if there is no answer."""
    keys = {"columns": _COLUMNS, "trial_map": file, "swath": land.swath, "coordinates": "lengths"}
    data = land.records[["x", "y"]].assign(value=values)
    try:
        found = analyse(data, layout="yield_map", tables="needed", missing=[], lazy=True, **keys)
    except InputError as error:
        if "do not match the plots" in str(error):
            return None
        raise
    means = found.table("treatment_means").query("chosen").set_index("treatment").estimate
    return means.A - means.B, bool((found.table("trial_tests").query("chosen").p < 0.05).any())


def _outcomes(name: str, keys: dict) -> list[dict]:
    land, draws, rows = Land.of(keys), generator(1, "laid strips", name), []
    values = land.records["value"]
    effect = EFFECT * values.median()
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch, "design.geojson")
        for (layout, (width, off)), trial in product(LAYOUTS.items(), range(TRIALS)):
            strips = _strips(land, width * land.swath, draws.uniform(-off, off) * land.swath, draws)
            file.write_text(_geojson(strips))
            row = {"map": name, "layout": layout, "answered": False}
            if null := _analysed(land, values, file):
                row |= {"answered": True, "alarm": null[1]}
            # The same trial again, with an effect: its own error then drops out of the bias.
            gain = effect * _share_of_header(land, strips[strips.treatment == "A"]) * (values > 0)
            if null and trial % 2 and (real := _analysed(land, values + gain, file)):
                row["bias"] = (real[0] - null[0]) / effect - 1
            rows.append(row)
    return rows


def _geojson(strips: pd.DataFrame) -> str:
    boxes = shapely.box(
        strips.left, strips.bottom, strips.left + strips.width, strips.bottom + _PLOT_LENGTH
    )
    features = [
        {"type": "Feature", "properties": own, "geometry": shapely.geometry.mapping(box)}
        for own, box in zip(strips[["block", "treatment"]].to_dict("records"), boxes, strict=True)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def harvested(folder: Path) -> pd.DataFrame:
    straight = yield_maps(folder)
    with ProcessPoolExecutor() as pool:
        each = pool.map(_outcomes, straight, straight.values())
        trials = pd.DataFrame([row for rows in each for row in rows]).astype({"alarm": float})
    groups = [*trials.groupby("layout", sort=False), ("all", trials)]
    rows = {
        name: {
            "trials": len(own),
            "got an answer": own.answered.sum(),
            "mean bias": f"{own.bias.mean():+.1%}",
            "worst bias": f"{own.bias.abs().max():.1%}",
            "false positives": f"{own.alarm.mean():.1%}",
        }
        for name, own in groups
    }
    return pd.DataFrame(rows).T


def _angles(plan: Analysis) -> Iterator[float]:
    """Yield, for each strip, the mean angle between it and the tracks of the records in it."""
    where = Georeference.from_frame(plan.table("georeference"))
    records = plan.table("yield_records").sort_values("line")
    ground = np.column_stack(where.north_up(records.x, records.y)) @ [1, 1j]
    ahead = np.column_stack(where.north_up(records.x, records.y + 1)) @ [1, 1j]
    driven = np.roll(ground, -2) - np.roll(ground, 2)
    angles = np.degrees(np.abs(np.angle(np.square(driven / (ahead - ground))))) / 2
    for strip in plan.table("field_book").itertuples():
        inside = records.x.between(strip.offset_x, strip.offset_x + strip.width)
        inside &= records.y.between(strip.offset_y, strip.offset_y + strip.height)
        yield float(np.median(angles[inside & (records.removed == "")]))


def driven(folder: Path) -> pd.DataFrame:
    rows = {}
    for name, keys in real_maps(folder).items():
        plan = _planned(keys)
        lines = shapely.from_wkt(plan.table("guidance_lines").outline.to_numpy())
        in_order = "not in driving order" not in " ".join(plan.table("ingest_record").text.unique())
        rows[name] = {
            "strips": plan.answer.plots,
            "size of a strip (m)": f"{plan.answer.plot.width:.0f} × {plan.answer.plot.height:.0f}",
            "lines": len(lines),
            "lines that cross themselves": int((~shapely.is_simple(lines)).sum()),
            "worst strip's angle to its passes": f"{max(_angles(plan)):.1f}°" if in_order else "–",
        }
    return pd.DataFrame(rows).T


def pairs_with_a_plan(folder: Path) -> str:
    """Plan on a real field for every header and boom. Its map is taken to be cut by that header."""
    keys, planned = yield_maps(folder)["gartner"], 0
    for header, boom in product(HEADERS, BOOMS):
        answer = _planned(keys, swath=header, applicator=boom).answer
        booms = answer.plot.width / boom
        holds_a_pass = answer.plot.width >= strip_width(header, header)
        planned += bool(answer.fits and abs(booms - round(booms)) < 1e-9 and holds_a_pass)
    return f"{planned} of the {len(HEADERS) * len(BOOMS)}"


def known_trials(folder: Path) -> pd.DataFrame:
    columns = {"x": "long", "y": "lat", "value": "yield", "treatment": "nitro", "replicate": "rep"}
    keys = {"layout": "yield_map", "purpose": "comparison", "coordinates": "degrees", "lazy": True}
    prices, rows = {"prices": {"crop": 6.85, "input": 0.4348}}, {}
    for year, known in ((1999, 77.4), (2001, 44.4)):
        file = folder / "trials/lasrosas.corn.txt"
        found = analyse(file, columns=columns, where={"year": year}, comparison=prices, **keys)
        best = found.table("response").query("model == 'quadratic'").iloc[0]
        rows[f"Las Rosas {year}"] = {
            "strips found": len(found.table("observations")),
            "optimum (kg/ha)": f"{best.optimum:.1f}",
            "95% limits": f"{best.lower:.0f} to {best.upper:.0f}",
            "from the strips' raw means": str(known),
        }
    return pd.DataFrame(rows).T

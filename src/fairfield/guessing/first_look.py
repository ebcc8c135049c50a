"""A first look at a file: the layout and columns that it seems to have."""

import re
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fairfield.guessing.yield_map import YIELD_WORDS, as_yield_map
from fairfield.reading.coordinates import look_like_degrees
from fairfield.reading.detect.formats import RasterFile, as_sheet, detect
from fairfield.reading.detect.sheet import Sheet, folded
from fairfield.reading.lattice import lattice_of, separating_columns
from fairfield.reading.parse.headers import position_headers
from fairfield.reading.parse.numbers import is_missing, looks_numeric, rough_numbers
from fairfield.reading.parse.table import Table, find_table, records_only
from fairfield.reading.record import Record
from fairfield.reading.source import GEOMETRY, Source
from fairfield.shared.errors import InputError

_MEASUREMENTS = rf"{YIELD_WORDS}|grain|value|mass|weight|produ"
_TREATMENTS = (
    r"(gen|geno|genotypes?|var|variet(y|ies|[ae]d?|é)|variété|cultivars?|entry|hybrids?|clones?"
    r"|accessions?|treat(ments?)?|trt|sorte|tratamiento|tratamento|traitement)"
    r"([\W_](name|no|id|code))?"
)
_DIAMETERS = r"(dbh|gbh|bhd|dhp|dap|diam|diameter|girth)([\W_].*)?"
_BASAL_AREAS = r"basal[\W_]?area([\W_].*)?"
_BOOKKEEPING = r"(id|.*_id|plot|rep|block|year|time|date|seconds|index|no|n|fid|__.*__)"


@dataclass
class Guess:
    """``keys`` go in the dataset's config. ``others`` are further columns of numbers.

    ``entries`` counts the treatments of an old trial.
    """

    keys: dict[str, Any]
    others: list[str] = field(default_factory=list)
    entries: int = 0


def guess(path: Path, sheet_name: str | None, layer: str | None) -> Guess:
    content = detect(path, Source.model_construct(sheet=sheet_name, layer=layer), Record())
    if isinstance(content, RasterFile):
        return Guess({"layout": "raster"})
    chosen = {key: name for key, name in (("sheet", sheet_name), ("layer", layer)) if name}
    sheet = as_sheet(content)
    if sheet.crs is not None:
        found = _long_table(find_table(sheet, list(GEOMETRY.values()), Record()), GEOMETRY)
        return Guess(chosen | _without_geometry(found.keys, sheet.crs), found.others)
    for _, cells in sheet.text.head(200).iterrows():
        if places := position_headers(list(cells)):
            found = _long_table(find_table(sheet, list(places.values()), Record()), places)
            return replace(found, keys=chosen | found.keys)
    if plots := _plot_numbers(sheet):
        raise InputError(
            f"{sheet.name} has plot numbers but no rows and columns, and how they run is never "
            f"guessed. Run `fairfield init` with no file, and give `columns: {{plot: {plots}, "
            "value: …}` with `numbering: straight` or `numbering: serpentine`. For the harvest "
            "of a plan of ours, give `field_book: …` and `columns: {plot: plot_id, value: …}`."
        )
    if sheet.text.shape[1] <= 4:
        _refuse_unknown_headers(find_table(sheet, [], Record()) if _has_words(sheet.text) else None)
    return Guess(chosen | {"layout": "matrix"})


def _plot_numbers(sheet: Sheet) -> str | None:
    first = sheet.text.iloc[0] if len(sheet.text) else []
    return next(
        (
            h
            for h in first
            if re.fullmatch(r"plot(s|[\W_]?(no|nr|number|id)\.?)?|parcel+[ae]", folded(h))
        ),
        None,
    )


def _without_geometry(keys: dict[str, Any], crs: str) -> dict[str, Any]:
    """A GIS file gives its own coordinates, and mostly says what they are."""
    if keys["layout"] == "grid":
        keys = {"layout": "points", "columns": keys["columns"]}
    named = {key: h for key, h in keys["columns"].items() if key not in (*GEOMETRY, "treatment")}
    return {
        key: each
        for key, each in (keys | {"columns": named}).items()
        if each and not (crs and key == "coordinates")
    }


def _has_words(text: pd.DataFrame) -> bool:
    return not text.empty and not looks_numeric(text.iloc[0]).any()


def _refuse_unknown_headers(table: Table | None) -> None:
    """Two columns that count through a grid make a long table, whatever they are called."""
    text = table.sheet.text if table else pd.DataFrame()
    counting = [c for c in text if text[c].str.fullmatch(r"\d+").all() and text[c].nunique() > 1]
    if table and len(counting) >= 2 and text.shape[1] >= 3:
        first, second = counting[:2]
        cells = text[first].nunique() * text[second].nunique()
        if not text.duplicated([first, second]).any() and cells <= 2 * len(text):
            raise InputError(
                f"{table.sheet.name} has the columns {', '.join(table.headers)}, and it is not "
                "clear which is the row and which the column. Rename those two to row and col, or "
                "run `fairfield init` with no file and fill in `columns`."
            )


def _long_table(table: Table, places: dict[str, str]) -> Guess:
    at = {key: table.column(header, key) for key, header in places.items()}
    table = records_only(table, list(at.values()), [], Record())
    text, keys = table.sheet.text, dict[str, Any]()
    where = text[list(at.values())].set_axis(list(at), axis=1)
    repeated = where.duplicated().mean() > 0.2
    splitters = separating_columns(where, table) if repeated else ()
    numeric = [
        header
        for place, header in enumerate(table.headers)
        if header and place not in (*at.values(), *splitters) and _mostly_numbers(text[place])
    ]
    treatment = next(filter(partial(_holds_treatments, table), table.headers), None)
    numeric = [header for header in numeric if header != treatment]
    measured = [header for header in numeric if not re.fullmatch(_BOOKKEEPING, folded(header))]
    likely = [header for header in measured if re.search(_MEASUREMENTS, folded(header))]
    value = next(iter(likely + measured), None)
    keys["layout"], keys["columns"] = "grid", places | ({"value": value} if value else {})
    if headers := [table.headers[column] for column in splitters]:
        keys["split_by"] = headers if len(headers) > 1 else headers[0]
    if "x" in places:
        keys |= _by_coordinates(where, places, value is not None)
        scattered = keys["layout"] == "points" and "coordinates" not in keys
        if scattered and value and _is_of_stems(table, value):
            weight = next((h for h in measured if re.fullmatch(_BASAL_AREAS, folded(h))), None)
            keys |= _by_coordinates(where, places, valued=False)
            keys["columns"] = places | ({"weight": weight} if weight else {})
            return Guess(keys, [header for header in numeric if header != weight])
        if keys["layout"] == "points" and (
            own := as_yield_map(numeric, where, "coordinates" in keys)
        ):
            keys |= {"layout": "yield_map", "columns": places | own}
            return Guess(keys, [header for header in numeric if header not in own.values()])
    elif value is None:
        raise InputError(f"{table.sheet.name} has no column of numbers to analyse. Check the file.")
    entries = 0
    if treatment and keys["layout"] == "grid":
        keys["columns"]["treatment"] = treatment
        entries = text[table.headers.index(treatment)].nunique()
    return Guess(keys, [header for header in numeric if header != value], entries)


def _is_of_stems(table: Table, header: str) -> bool:
    """Plots have a basal area too, but theirs is of several m² to the hectare."""
    if re.fullmatch(_BASAL_AREAS, folded(header)):
        return bool(np.nanmedian(rough_numbers(table.sheet.text[table.headers.index(header)])) < 1)
    return bool(re.fullmatch(_DIAMETERS, folded(header)))


def _holds_treatments(table: Table, header: str) -> bool:
    named = re.fullmatch(_TREATMENTS, folded(header))
    return bool(named) and table.sheet.text[table.headers.index(header)].nunique() > 1


def _mostly_numbers(cells: pd.Series) -> bool:
    cells = cells[~is_missing(cells)]
    return bool(cells.nunique() > 1 and looks_numeric(cells).mean() > 0.5)


def _by_coordinates(where: pd.DataFrame, places: dict[str, str], valued: bool) -> dict[str, Any]:
    xy = where.apply(rough_numbers).replace([np.inf, -np.inf], np.nan).dropna()
    if xy.empty or look_like_degrees(xy, places["x"], places["y"]):
        return {"layout": "points"} | ({} if xy.empty else {"coordinates": "degrees"})
    if not valued:
        step = _quadrat_side(xy)
        low, high = np.floor(xy.min() / step) * step, np.ceil(xy.max() / step) * step
        sides = {"origin": low.to_dict(), "extent": np.maximum(high - low, step).to_dict()}
        return {"layout": "events", **sides, "unit": {"x": step, "y": step}}
    (cols, pitch_x), (rows, pitch_y) = (lattice_of(xy[key].to_numpy(), None) for key in "xy")
    exact = all(np.allclose(steps, steps.round(), atol=0.05) for steps in (cols, rows))
    if exact and (np.ptp(cols) + 1) * (np.ptp(rows) + 1) <= 4 * len(xy) and pitch_x and pitch_y:
        return {"unit": {"x": pitch_x, "y": pitch_y}}
    return {"layout": "points"}


def _quadrat_side(xy: pd.DataFrame) -> float:
    """A round side, small beside the area, that gives about one individual to four quadrats."""
    least = 10.0 ** np.floor(np.log10(max(np.ptp(xy.x), np.ptp(xy.y), 1e-9) / 30))
    area_each = np.ptp(xy.x) * np.ptp(xy.y) / len(xy)
    return next((k * least for k in (1, 2) if 4 * (k * least) ** 2 >= area_each), 5 * least)

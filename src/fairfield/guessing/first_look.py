"""A first look at a file: the layout and columns that it seems to have."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from fairfield.guessing.guess import Chosen, Guess, Look, mostly_numbers
from fairfield.guessing.labels import groups_of, with_treatments
from fairfield.guessing.sample_sheet import as_samples, is_a_sample_sheet
from fairfield.guessing.stems import as_events, is_of_stems
from fairfield.guessing.unplaced import without_places
from fairfield.guessing.yield_map import YIELD_WORDS, as_yield_map
from fairfield.reading.coordinates import look_like_degrees
from fairfield.reading.detect.formats import RasterFile, as_sheet, detect, format_of
from fairfield.reading.detect.sheet import Sheet, folded
from fairfield.reading.lattice import lattice_of
from fairfield.reading.parse.headers import matching, position_headers
from fairfield.reading.parse.table import filtered, find_table, records_only
from fairfield.reading.parse.traits import trait_column
from fairfield.reading.record import Record
from fairfield.reading.source import GEOMETRY, Source
from fairfield.shared.usual_headers import CROPS, GROUPS, YEARS

_HARVESTS = rf".*({YIELD_WORDS}|grain|mass|weight|produ).*"
_BOOKKEEPING = (
    r"(.*[\W_])?(id|no|nr|num|number|code|tag|date|time)|(tree|stem|sample|plot|object|f)id|__.*__"
    rf"|plot|rep|block|quadrat|seconds|index|n|name|description|{GROUPS}"
    r"|tessellate|extrude|visibility|draworder|[hvp]dop|sat"
)
_SETTING = r"(elev|elevation|ele|alt|altitude|z|height|depth|slope|aspect|region|zone)([\W_].*)?"


def guess(paths: list[Path], chosen: Chosen) -> Guess:
    """Guess a dataset's config. Of several files, use the first and the columns that all have."""
    opening = Source.model_construct(sheet=chosen.sheet, layer=chosen.layer)
    contents = [detect(path, opening, Record()) for path in paths]
    if isinstance(contents[0], RasterFile):
        return Guess({"layout": "raster"})
    sheets = list(map(as_sheet, contents))
    own = _places_in(sheets[0], chosen, by_geometry=all(each.crs is not None for each in sheets))
    if own is None or chosen.layout == "matrix":
        found = without_places(sheets[0], chosen)
    else:
        table = find_table(sheets[0], list(own.values()), Record())
        table = filtered(table, {key: [label] for key, label in chosen.where.items()}, Record())
        at = [table.column(header, key) for key, header in own.items()]
        table = records_only(table, at, [], Record())
        for other in sheets[1:]:
            shared = set(map(folded, find_table(other, list(own.values()), Record()).headers))
            table = replace(table, headers=[h * (folded(h) in shared) for h in table.headers])
        found = _long_table(Look(table), own, chosen, format_of(paths[0]))
    given = {"sheet": chosen.sheet, "layer": chosen.layer, "where": chosen.where}
    found.keys |= {key: each for key, each in given.items() if each}
    return found


def _places_in(sheet: Sheet, chosen: Chosen, by_geometry: bool) -> dict[str, str] | None:
    given = {key: h for key, h in chosen.columns.items() if key in ("row", "col", "x", "y")}
    if given or by_geometry:
        return given or GEOMETRY
    found = (position_headers(list(cells)) for _, cells in sheet.text.head(200).iterrows())
    return next(filter(None, found), None)


def _long_table(look: Look, places: dict[str, str], chosen: Chosen, kind: str) -> Guess:
    if is_a_sample_sheet(look):
        return as_samples(look, chosen)
    found = Guess()
    found.columns.update({} if places == GEOMETRY else places)
    where = pd.DataFrame({key: look.cells(header) for key, header in places.items()})
    values = _values(look, places)
    if trait := trait_column(look.headers):
        where, values = where.assign(trait=look.cells(trait)), _traits(look, trait)
    groups = chosen.split_by or groups_of(look, where, bool(matching(values, _HARVESTS)))
    if "x" in places:
        _by_coordinates(found, look, places, [h for h in values if h not in groups], chosen, kind)
    layout, labels = found.keys["layout"], groups
    if layout == "grid":
        labels = [*groups, *with_treatments(found, look, groups, chosen)]
    if layout in ("grid", "points"):
        found.take("value", [header for header in values if header not in labels], chosen, True)
        found.others["value"] += [
            h for h in look.numeric if h not in (*values, *labels, *places.values()) and not trait
        ]
    if layout == "yield_map" and not chosen.split_by and (years := matching(groups, YEARS, CROPS)):
        found.columns["season"] = years[0]
        groups = [header for header in groups if header not in years]
    if groups:
        found.keys["split_by"] = groups if len(groups) > 1 else groups[0]
    return found


def _values(look: Look, places: dict[str, str]) -> list[str]:
    """Return the columns that may be measurements, the likeliest first."""
    left_out = [*places.values(), *matching(look.numeric, _BOOKKEEPING)]
    left_out += (position_headers([h for h in look.numeric if h not in left_out]) or {}).values()
    found = [h for h in look.numeric if h not in left_out and look.cells(h).nunique() > 1]
    found = matching(found, f"{_HARVESTS}|.*value.*", ".*")
    return sorted(found, key=lambda h: bool(matching([h], _SETTING)) or _counts_lines(look, h))


def _counts_lines(look: Look, header: str) -> bool:
    return bool((look.numbers(header).diff() == 1).mean() > 0.9)


def _traits(look: Look, trait: str) -> list[str]:
    values = look.cells("value").groupby(look.cells(trait), sort=False)
    return matching([str(name) for name, own in values if mostly_numbers(own)], _HARVESTS, ".*")


def _by_coordinates(
    found: Guess, look: Look, places: dict[str, str], values: list[str], chosen: Chosen, kind: str
) -> None:
    xy = pd.DataFrame({key: look.numbers(header) for key, header in places.items()})
    xy, sheet = xy.replace([np.inf, -np.inf], np.nan).dropna(), look.table.sheet
    found.keys["layout"] = chosen.layout or "points"
    if xy.empty:
        return
    degrees = look_like_degrees(xy, places["x"], places["y"]) or sheet.crs == "EPSG:4326"
    if degrees and not (sheet.crs and places == GEOMETRY):
        found.keys["coordinates"] = "degrees"
    value = chosen.columns.get("value") or next(iter(values), None)
    pitch = None if degrees or places == GEOMETRY or not value else _pitch(xy)
    layout = chosen.layout or ("grid" if pitch else None)
    stems = (
        is_of_stems(look, value)
        if value in look.headers
        else not value and kind not in ("GPX", "KML")
    )
    if layout == "grid":
        found.keys["layout"] = layout
        if pitch:
            found.suppose(
                "unit", pitch, "the size of one unit; this is the pitch of the coordinates"
            )
    elif layout == "events" or (
        not layout and "value" not in chosen.columns and (stems or sheet.window)
    ):
        as_events(found, look, xy.to_numpy(), degrees, chosen)
    elif layout != "points":
        as_yield_map(found, look, xy.to_numpy(), degrees, chosen)


def _pitch(xy: pd.DataFrame) -> dict[str, float] | None:
    """Return the pitch of the lattice that the places fill, or None if they fill none."""
    (cols, pitch_x), (rows, pitch_y) = (lattice_of(xy[key].to_numpy(), None) for key in "xy")
    exact = all(np.allclose(steps, steps.round(), atol=0.05) for steps in (cols, rows))
    full = (np.ptp(cols) + 1) * (np.ptp(rows) + 1) <= 4 * len(xy)
    return {"x": pitch_x, "y": pitch_y} if exact and full and pitch_x and pitch_y else None

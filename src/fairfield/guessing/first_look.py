"""A first look at a file: the layout and columns that it seems to have."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from fairfield.guessing.areas import AREAS, as_areas, has_polygons
from fairfield.guessing.guess import Chosen, ColumnProfile, Guess
from fairfield.guessing.harvest_sheet import as_harvest, plot_ids_in
from fairfield.guessing.labels import groups_of
from fairfield.guessing.maps import KRIGING, add_cells, add_cells_of_a_grid, add_hints
from fairfield.guessing.network import as_network
from fairfield.guessing.past_trials import as_past_trials
from fairfield.guessing.results import as_results
from fairfield.guessing.sample_sheet import as_samples
from fairfield.guessing.stems import as_events, is_of_stems
from fairfield.guessing.traits import HARVESTS, measurements, sample_measurements, traits_of
from fairfield.guessing.trial import as_trial, as_trial_at_points
from fairfield.guessing.unplaced import as_matrices, table_without_places, without_places
from fairfield.guessing.yield_map import add_treatments, add_trial_map, as_yield_map, has_yields
from fairfield.keys.source import Source
from fairfield.keys.table import GEOMETRY, Columns, TableKeys
from fairfield.reading.coordinates import look_like_degrees
from fairfield.reading.detect.formats import RasterFile, as_sheet, detect, format_of
from fairfield.reading.detect.sheet import Sheet
from fairfield.reading.lattice import lattice_of
from fairfield.reading.parse.headers import COORDINATES, position_headers
from fairfield.reading.parse.numbers import is_missing
from fairfield.reading.parse.raster import read_raster
from fairfield.reading.parse.table import Table, filtered, find_table, records_only
from fairfield.reading.parse.totals import without_totals
from fairfield.reading.parse.traits import trait_column
from fairfield.reading.samples.sheet import marks_in
from fairfield.shared.errors import InputError
from fairfield.shared.geometry import POINT
from fairfield.shared.labels import folded
from fairfield.shared.record import Record
from fairfield.shared.usual_headers import (
    BLOCKS,
    CROPS,
    REPLICATES,
    ROWS_AND_COLUMNS,
    SITES,
    STRATA,
    TREATMENTS,
    YEARS,
    matching,
)

_TOP_LINES = 200


def guess(paths: list[Path], chosen: Chosen) -> Guess:
    """Guess a dataset's config. Of several files, use the first and the columns that all have."""
    opening = TableKeys.model_construct(sheet=chosen.sheet, layer=chosen.layer)
    contents = [detect(path, opening, Record()) for path in paths]
    if isinstance(contents[0], RasterFile):
        return _as_raster(contents[0], chosen)
    sheets = list(map(as_sheet, contents))
    if len(sheets) == 2 and (found := _with_its_trial_map(paths, sheets, chosen)):
        return found
    own = _places_in(sheets[0], chosen, by_geometry=all(each.crs is not None for each in sheets))
    ours = marks_in(sheets[0]) and chosen.layout in (None, "points")
    table = None if ours or chosen.layout == "matrix" else _table(sheets, own, chosen)
    profile = ColumnProfile(table) if table else None
    if ours:
        found = as_samples(sheets[0], chosen, paths[0])
    elif profile is None:
        found = as_matrices(sheets[0], chosen)
    elif own == GEOMETRY and (areas := _of_polygons(profile, chosen, paths[0])):
        found = areas
    else:
        found = _from_table(profile, own, chosen, paths[0])
        if found.keys["layout"] == "grid" and "field_book" not in found.keys:
            as_network(found, profile, chosen)
    given = {"sheet": chosen.sheet, "layer": chosen.layer, "purpose": chosen.purpose}
    where = {"where": found.keys.get("where", {}) | chosen.where}
    found.keys |= {key: each for key, each in (given | where).items() if each}
    if found.keys["layout"] in ("grid", "matrix"):
        add_cells_of_a_grid(found, len(table.sheet.text) if table else 0)
    if not ours:
        add_hints(found, profile)
    return found


def _as_raster(file: RasterFile, chosen: Chosen) -> Guess:
    found = Guess({"layout": "raster"} | ({"purpose": chosen.purpose} if chosen.purpose else {}))
    if chosen.purpose == KRIGING:
        # The config is still written, and the check of it then gives the cause.
        with suppress(InputError):
            raster = read_raster(file, Source.model_construct(missing=[]), Record())
            pixel = raster.pixel or POINT
            add_cells(found, pixel, pixel.area * raster.values.size)
    add_hints(found, None)
    return found


def _of_polygons(profile: ColumnProfile, chosen: Chosen, file: Path) -> Guess | None:
    """Guess the means of polygons, unless they are a yield map, a trial or a survey's design."""
    of_a_map = chosen.purpose in (None, KRIGING, "variogram")
    if not (chosen.layout == AREAS or (of_a_map and not chosen.layout)):
        return None
    plain = _from_table(profile, GEOMETRY, replace(chosen, layout=None, purpose=None), file)
    designed = plain.compares or ("purpose" in plain.keys and not chosen.purpose)
    if not chosen.layout and (plain.keys["layout"] != "points" or designed):
        return None
    groups = chosen.split_by or plain.groups
    return as_areas(profile, chosen, groups) if has_polygons(file, chosen.layer) else None


def _with_its_trial_map(paths: list[Path], sheets: list[Sheet], chosen: Chosen) -> Guess | None:
    """Take two files for a yield map and the map of its trial, if just one of them has yields."""
    tables = [_table([s], _places_in(s, Chosen(), s.crs is not None), Chosen()) for s in sheets]
    looks = [ColumnProfile(table) for table in tables if table]
    if len(looks) < 2 or sum(harvested := list(map(has_yields, looks))) != 1:
        return None
    columns = {role: header for role, header in chosen.columns.items() if role != "treatment"}
    harvest, applied = harvested.index(True), harvested.index(False)
    found = guess([paths[harvest]], replace(chosen, columns=columns, layout="yield_map"))
    add_trial_map(found, looks[applied], paths[applied], chosen)
    return found


def _table(sheets: list[Sheet], places: dict[str, str], chosen: Chosen) -> Table | None:
    wanted = list(places.values())
    table = find_table(sheets[0], wanted, Record()) if places else table_without_places(sheets[0])
    if table is None:
        return None
    table = without_totals(table, _likely_source(table, places, chosen), Record(), asks=False)
    table = filtered(table, {key: [label] for key, label in chosen.where.items()}, Record())
    if at := [table.column(header, key) for key, header in places.items()]:
        blank = table.sheet.text[at].head(_TOP_LINES).apply(is_missing).all().any()
        table = table if blank else records_only(table, at, [], Record())
    for other in sheets[1:]:
        shared = set(map(folded, [*wanted, *find_table(other, wanted, Record()).headers]))
        table = replace(table, headers=[h if folded(h) in shared else "" for h in table.headers])
    return table


def _likely_source(table: Table, places: dict[str, str], chosen: Chosen) -> TableKeys:
    """Name the columns that label the records, as far as the headers show them."""
    usual = {"treatment": TREATMENTS, "replicate": REPLICATES, "block": BLOCKS}
    usual |= {"site": SITES, "year": YEARS, "stratum": STRATA}
    labels = {key: own[0] for key in usual if (own := matching(table.headers, usual[key]))}
    columns = Columns.model_construct().model_copy(update=labels | places | chosen.columns)
    return TableKeys.model_construct(
        columns=columns, where={**chosen.where}, split_by=chosen.split_by
    )


def _from_table(
    profile: ColumnProfile, places: dict[str, str], chosen: Chosen, file: Path
) -> Guess:
    # The book of a site in a network is a whole table of its trial.
    by_ids = places != GEOMETRY and not {"site", "treatment", "block"} <= {*profile.headers}
    if by_ids and chosen.layout in (None, "grid") and (ids := plot_ids_in(profile)):
        return as_harvest(profile, ids, chosen, file)
    results = as_results(profile, places, chosen)
    if results and (chosen.purpose or not _are_seasons_of_a_grid(results, profile)):
        return results
    found = _long_table(profile, places, chosen, format_of(file)) if "x" in places else None
    if found and found.keys["layout"] == "yield_map":
        add_treatments(found, profile, chosen)
    elif not found or found.keys["layout"] == "grid":
        found = as_trial(profile, places, chosen, found) or found
    elif found.keys["layout"] == "points" and not chosen.layout:
        found = as_trial_at_points(profile, places, chosen) or found
    if found:
        return found
    return _long_table(profile, places, chosen, "") if places else without_places(profile, chosen)


def _are_seasons_of_a_grid(found: Guess, profile: ColumnProfile) -> bool:
    """Return whether what seem to be visits in wide form are of plots that fill a lattice."""
    if not isinstance(found.columns.get("visit"), list) or "x" not in found.columns:
        return False
    xy = pd.DataFrame({key: profile.numbers(found.columns[key]) for key in "xy"}).dropna()
    return bool(len(xy) and "place" not in found.columns and _pitch(xy))


def _places_in(sheet: Sheet, chosen: Chosen, by_geometry: bool) -> dict[str, str]:
    given = {key: h for key, h in chosen.columns.items() if key in ("row", "col", "x", "y")}
    if given or by_geometry:
        return given or GEOMETRY
    scattered = chosen.layout in ("points", "events", "yield_map")
    kinds = COORDINATES if scattered else (*ROWS_AND_COLUMNS, *COORDINATES)
    found = (
        position_headers(list(cells), kinds) for _, cells in sheet.text.head(_TOP_LINES).iterrows()
    )
    return next(filter(None, found), {})


def _long_table(profile: ColumnProfile, places: dict[str, str], chosen: Chosen, kind: str) -> Guess:
    found = Guess()
    found.columns.update({} if places == GEOMETRY else places)
    where = pd.DataFrame({key: profile.cells(header) for key, header in places.items()})
    used = list(places.values())
    values = measurements(profile, used) if "x" in places else traits_of(profile, used)
    if trait := trait_column(profile.headers):
        where, values = where.assign(trait=profile.cells(trait)), traits_of(profile, used)
    groups = chosen.split_by or groups_of(profile, where, bool(matching(values, HARVESTS)))
    if "x" in places:
        _by_coordinates(
            found, profile, places, [h for h in values if h not in groups], chosen, kind
        )
    layout = found.keys["layout"]
    if layout in ("grid", "points") and "x" in places and not trait:
        values = sample_measurements(profile, used)
    if layout == "points" and not chosen.split_by and (years := matching(groups, YEARS)):
        found.notes["split_by"] = (
            f"each {years[0]} apart. For the change between them, use `--purpose estimate`"
        )
    if layout in ("grid", "points"):
        found.take("value", [header for header in values if header not in groups], chosen, True)
        found.others["value"] += [
            h for h in profile.numeric if h not in (*values, *groups, *used) and not trait
        ]
    if layout == "yield_map" and not chosen.split_by and (years := matching(groups, YEARS, CROPS)):
        found.columns["season"] = years[0]
        groups = [header for header in groups if header not in years]
    found.split_by(groups)
    if layout == "grid":
        as_past_trials(found, profile, chosen, used)
    return found


def _by_coordinates(
    found: Guess,
    profile: ColumnProfile,
    places: dict[str, str],
    values: list[str],
    chosen: Chosen,
    kind: str,
) -> None:
    xy = profile.places(places)
    xy, sheet = xy.replace([np.inf, -np.inf], np.nan).dropna(), profile.table.sheet
    if chosen.layout in (AREAS, "raster"):
        # A table cannot have these layouts, which the check of the flags then says.
        chosen = replace(chosen, layout=None)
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
        is_of_stems(profile, value)
        if value in profile.headers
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
        as_events(found, profile, xy.to_numpy(), degrees, chosen)
    elif layout != "points":
        as_yield_map(found, profile, xy.to_numpy(), degrees, chosen)


def _pitch(xy: pd.DataFrame) -> dict[str, float] | None:
    """Return the pitch of the lattice that the places fill, or None if they fill none."""
    (cols, pitch_x), (rows, pitch_y) = (lattice_of(xy[key].to_numpy(), None) for key in "xy")
    exact = all(np.allclose(steps, steps.round(), atol=0.05) for steps in (cols, rows))
    full = (np.ptp(cols) + 1) * (np.ptp(rows) + 1) <= 4 * len(xy)
    return {"x": pitch_x, "y": pitch_y} if exact and full and pitch_x and pitch_y else None

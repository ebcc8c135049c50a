"""A survey's results in a user's own table: strata, bags, horizons, trees by plot and visits."""

import re
from collections import defaultdict

import pandas as pd

from fairfield.config.purposes import purposes
from fairfield.guessing.guess import Chosen, ColumnProfile, Guess
from fairfield.guessing.stems import DIAMETERS, ask_which_stems, diameter_unit
from fairfield.guessing.traits import HARVESTS, sample_measurements
from fairfield.keys.section import OPEN
from fairfield.keys.table import GEOMETRY
from fairfield.reading.coordinates import look_like_degrees
from fairfield.shared.usual_headers import (
    BAGS,
    BLOCKS,
    REPLICATES,
    STRATA,
    TREATMENTS,
    VISITS,
    YEARS,
    matching,
)

ESTIMATE = "estimate"
_LABEL = r"([\W_]?(id|no|nr|name|code|number))?"
_DEPTH = r"(depth[\W_]?)?({})([\W_]?depth)?([\W_]+(cm|mm|m|in)\W?)?"
_TOPS, _BOTTOMS = _DEPTH.format("top|upper|from"), _DEPTH.format("bottom|bot|lower|to")
_PLOTS = rf"(sample[\W_]?)?(plot|quadrat){_LABEL}"
_PLACES = rf"(point|place|profile|pedon|location|station|site|core|sample){_LABEL}|id\d*"
_TREES = r"(tree|stem)([\W_]?(id|no|nr|number|tag))?"
_AREAS = r"(plot[\W_]?(area|size)|area)([\W_].*)?"
_OF_A_TREE = r".*(volume|biomass|agb|basal[\W_]?area).*"
_TIME = r"(?i)(?<![a-z\d])(before|after|baseline|final|pre|post|t\d)(?![a-z\d])|(19|20)\d\d"
_CHANGES = r"(.*[\W_])?(change|difference|delta)([\W_].*)?"
_MOST_STRATA = 50


def as_results(profile: ColumnProfile, places: dict[str, str], chosen: Chosen) -> Guess | None:
    """Guess a survey's results, or return None for a trial, a census or plain points."""
    asked = chosen.purpose is not None and purposes()[chosen.purpose].reads_results
    trial = chosen.columns.get("treatment") or matching(
        profile.headers, TREATMENTS, REPLICATES, BLOCKS
    )
    if "row" in places or chosen.layout not in (None, "points"):
        return None
    if not asked and (chosen.purpose or trial):
        return None
    purpose = chosen.purpose or ESTIMATE
    found = Guess({"layout": "points", "purpose": purpose, "columns": {}})
    found.columns.update({} if places == GEOMETRY else places)
    xy = profile.places(places)
    trees = _add_trees(found, profile, xy, chosen)
    if not trees:
        values = sample_measurements(profile, list(places.values()))
        found.take("value", values, chosen, needed=True)
        _add_bags(found, profile, xy)
    if purpose == ESTIMATE:
        _add_strata(found, profile)
    add_depths_and_visits(found, profile, chosen, purpose)
    of_a_survey = found.columns.keys() - {"x", "y", "value"} or _lists_samples(profile, places)
    if not (asked or of_a_survey or matching([str(found.columns.get("value"))], _CHANGES)):
        return None
    if not trees and found.columns.keys() & {"top", "visit"}:
        _add_place(found, profile, xy)
    if places and places != GEOMETRY and look_like_degrees(xy, places["x"], places["y"]):
        found.keys["coordinates"] = "degrees"
    _add_design(found, profile, bool(places), purpose)
    return found


def add_depths_and_visits(
    found: Guess, profile: ColumnProfile, chosen: Chosen, purpose: str
) -> None:
    tops, bottoms = matching(profile.numeric, _TOPS), matching(profile.numeric, _BOTTOMS)
    if tops and bottoms and "value" in found.columns:
        found.columns.update(top=tops[0], bottom=bottoms[0])
        others = [found.columns["value"], *found.others["value"]]
        found.take("value", matching(others, ".*stock.*", ".*"), chosen)
        _add_depth(found, profile.numbers(bottoms[0]))
    # Years alone are as often two surveys as two visits, and stay apart.
    is_a_survey = chosen.purpose or found.columns.keys() - {"x", "y", "value"}
    named = matching(
        profile.headers, VISITS, *([YEARS] if is_a_survey or "sample_sheet" in found.keys else [])
    )
    visits = [h for h in named if 1 < profile.cells(h).nunique() <= len(profile.cells(h)) / 2]
    visits = [header for header in visits if header not in chosen.split_by]
    groups = list(chosen.split_by)
    if visits and purpose == ESTIMATE:
        found.columns["visit"] = visits[0]
    elif visits:
        groups.append(visits[0])
    elif purpose == ESTIMATE and "value" in found.columns and "value" not in chosen.columns:
        _add_visits_in_wide_form(found, asked=bool(chosen.purpose))
    found.split_by(groups)


def _add_depth(found: Guess, bottoms: pd.Series) -> None:
    """Where profiles may end at several depths, suppose the usual one of carbon stocks."""
    deepest, counts = bottoms.max(), bottoms.value_counts()
    if counts[deepest] < counts.max():
        usual = 0.3 if deepest < 5 else 30
        doubt = "the depth to sum each profile to, in the unit of the file's depths"
        found.suppose("estimate.depth", min(usual, deepest), doubt)


def _add_visits_in_wide_form(found: Guess, asked: bool) -> None:
    alike = defaultdict[str, list[str]](list)
    for header in (found.columns["value"], *found.others["value"]):
        # On our own sheet, the first visit is in the column `value`.
        timed = re.search(_TIME, header) or (header == "value" and "sample_sheet" in found.keys)
        if timed and (asked or not matching([header], HARVESTS)):
            alike[re.sub(_TIME, "", header).casefold().strip("_ .-")].append(header)
    if headers := next((own for own in alike.values() if len(own) > 1), None):
        del found.columns["value"], found.others["value"]
        doubt = "a column for each visit. If they are different measurements, call the key `value`"
        found.suppose("columns.visit", headers, doubt)


def _add_trees(found: Guess, profile: ColumnProfile, xy: pd.DataFrame, chosen: Chosen) -> bool:
    plots = [
        h for h in matching(profile.headers, _PLOTS) if profile.cells(h).duplicated().mean() > 0.3
    ]
    diameters, areas = matching(profile.numeric, DIAMETERS), matching(profile.numeric, _AREAS)
    if (
        not plots
        or "value" in chosen.columns
        or not (diameters or matching(profile.headers, _TREES))
    ):
        return False
    # In a census each stem has a place of its own.
    if len(xy) and not (areas or chosen.purpose) and xy.duplicated().mean() < 0.3:
        return False
    weights = matching(profile.numeric, _OF_A_TREE)
    others = sample_measurements(profile, [*plots, *areas, *matching(profile.headers, _TREES)])
    if not (diameters or weights or chosen.purpose) and others:
        return False
    found.columns["place"] = plots[0]
    if diameters:
        found.columns["diameter"] = diameters[0]
        doubt = f"that of {diameters[0]}: mm, cm, m or in. To count trees, remove it and `diameter`"
        found.suppose("diameter_unit", diameter_unit(profile, diameters[0]), doubt)
    else:
        found.take("weight", weights, chosen)
    if areas:
        found.columns["area"] = areas[0]
    else:
        found.ask("unit", {"x": OPEN, "y": OPEN}, "the sides of a plot, or of a square as large")
    ask_which_stems(found, profile, chosen)
    return True


def _add_bags(found: Guess, profile: ColumnProfile, xy: pd.DataFrame) -> None:
    for header in matching(profile.headers, BAGS)[:1]:
        if xy.empty or profile.cells(header).duplicated().mean() > 0.3:
            found.columns["composite"] = header


def _add_strata(found: Guess, profile: ColumnProfile) -> None:
    for header in matching(profile.headers, STRATA)[:1]:
        names = [name for name in profile.cells(header).unique() if name]
        if 1 < len(names) <= _MOST_STRATA:
            found.columns["stratum"] = header
            question = "the area of each, in squared lengths such as m²; or a GIS file of polygons"
            found.ask("strata", dict.fromkeys(names, OPEN), question)
            doubt = "it holds if the places were drawn at random within each stratum"
            found.suppose("estimate.scheme", "stratified", doubt)


def _add_place(found: Guess, profile: ColumnProfile, xy: pd.DataFrame) -> None:
    """Name the id of a place: one whose lines, in a visit, are those of one x and y."""
    visit = found.columns.get("visit")
    marks = xy.assign(visit=profile.cells(visit)) if isinstance(visit, str) else xy
    for header in matching(profile.headers, _PLACES, _PLOTS):
        ids = profile.cells(header)
        both = len(marks.assign(id=ids).drop_duplicates())
        by_id = len(marks.drop(columns=list(xy)).assign(id=ids).drop_duplicates())
        recurs = isinstance(visit, list) or ids.duplicated().any()
        if recurs and (xy.empty or both == by_id == len(marks.drop_duplicates())):
            found.columns["place"] = header
            return
    if xy.empty and "top" in found.columns:
        found.ask("columns.place", OPEN, "the column that names each profile")


def _lists_samples(profile: ColumnProfile, places: dict[str, str]) -> bool:
    """Return whether a table has only our samples' ids and their results, as a laboratory's has."""
    ids = matching(profile.headers, r"sample[\W_]?id")
    return bool(ids and not places and profile.cells(ids[0]).str.fullmatch(r"[SR]\d+").mean() > 0.5)


def _add_design(found: Guess, profile: ColumnProfile, located: bool, purpose: str) -> None:
    sheet = "the plan's sample_places.csv, which has the places, the area and the design"
    if found.columns.keys() == {"value"} and _lists_samples(profile, {}) and not located:
        found.ask("sample_sheet", OPEN, sheet)
        del found.keys["purpose"]
        return
    if "composite" in found.columns:
        found.hints["sample_sheet"] = f"sample_places.csv  # {sheet}"
    if purpose != ESTIMATE or "stratum" in found.columns:
        return
    if not located:
        found.suppose("estimate.scheme", "random", "how the places were drawn; or grid")
    else:
        hint = "# or grid, if the places were drawn so; without it the mean is kriged"
        within = "estimate" in found.keys
        found.hints["estimate.scheme" if within else "estimate"] = (
            f"random  {hint}" if within else f"{{scheme: random}}  {hint}"
        )

"""Telling a combine's records from other points, and which of their columns is which."""

from pathlib import Path

import numpy as np

from fairfield.guessing.guess import COMPARISON, Chosen, ColumnProfile, Guess
from fairfield.keys.section import OPEN
from fairfield.keys.table import GEOMETRY
from fairfield.preparation.strays import strays_among
from fairfield.reading.parse.monitors import logged_columns
from fairfield.reading.trial_map import further_factors, treatment_headers
from fairfield.shared.arrays import Floats
from fairfield.shared.errors import listed
from fairfield.shared.labels import folded
from fairfield.shared.lengths import METRES_A_DEGREE
from fairfield.shared.usual_headers import BLOCKS, REPLICATES, matching
from fairfield.yield_maps.measures import MOST_TONNES, unit_of
from fairfield.yield_maps.passes import width_of
from fairfield.yield_maps.tracks import Track, driving_order

_MIN_RECORDS, _WIDEST_HEADER_METRES = 500, 14
_MOST_RATES = 24
YIELD_WORDS = r"(yld|yield|ertrag|rend(?![a-z])|rendement|rendimi?ento|rinde|produtiv)"
_PER_AREA = r".*(bu|t|kg|lbs?)[\W_]?(ac|ha)([\W_].*)?"
_NO_FLOW, _NOT_THE_GROUND = (
    r"(?!.*(flow|flw))",
    r"(?!.*(wind|engine|eng_|fan|rotor|reel|pto|air|rpm))",
)
# For each key, the likeliest header first. A monitor's dry yield is better than its wet one.
_HEADERS = {
    "value": (
        rf"{_NO_FLOW}(.*{YIELD_WORDS}.*(dry?|_d|_s|sec)\b.*|.*dry.*{YIELD_WORDS}.*|vryield.*)",
        rf"dry{_PER_AREA}",
        rf"{_NO_FLOW}(?!.*_we?t?\b).*{YIELD_WORDS}.*",
        rf"{_NO_FLOW}.*{YIELD_WORDS}.*",
    ),
    "flow": (r"(?!.*fuel).*(flow|flw).*", r"(wet.?|dry.?)?mass.*"),
    "duration": (r"(duration|dur[ée]e|dauer|seconds|secs?|interval|cycles?)([\W_].*)?",),
    "distance": (r"(dist|distance|distanz|distancia)([\W_].*)?",),
    "speed": (
        r"((ground|gps|vehicle?|veh)[\W_]?)?(speed|velocity)([\W_].*)?",
        rf"{_NOT_THE_GROUND}.*(speed|veloc|vitesse|geschw).*",
    ),
    "swath": (r".*(swath|swth).*", r".*(width|wdth|breite|largeur|largura|ancho).*"),
    "moisture": (r"(grain[\W_]?)?moist(ure?)?([\W_].*)?",),
}


def as_yield_map(
    found: Guess, profile: ColumnProfile, places: Floats, degrees: bool, chosen: Chosen
) -> None:
    """Fill in the layout and the columns, if the records have a yield and lie on passes."""
    own = {key: matching(profile.numeric, *patterns) for key, patterns in _HEADERS.items()}
    valued = bool(own["value"] or chosen.columns.get("value"))
    flows = own["flow"] and (own["distance"] or own["speed"])
    if not chosen.layout and (len(places) < _MIN_RECORDS or not (valued or flows)):
        return
    places = places[np.isfinite(places).all(axis=1)]
    places = places[~strays_among(places)]
    scale = np.array([np.cos(np.radians(np.median(places[:, 1]))), 1]) * METRES_A_DEGREE
    places = (places - np.median(places, axis=0)) * (scale if degrees else 1)
    order = driving_order(places)
    track = None if order is None else Track(places[order] @ [1, 1j])
    logged = (
        own["distance"]
        or own["speed"]
        or own["swath"]
        or "section" in logged_columns(profile.table)
    )
    if not (chosen.layout or logged or _on_passes(places, track)):
        return
    found.keys["layout"] = "yield_map"
    if valued or not flows:
        own |= {"flow": [], "moisture": []}
        own["value"] = own["value"] or (profile.numeric if valued else [])
    for key, headers in own.items():
        found.take(key, headers, chosen, needed=key == "value" and not flows)
    if "flow" in found.columns:
        _with_flow_unit(found, profile, track)
    elif folded(found.columns["value"]).endswith("bu_ac"):
        found.keys["value_unit"] = "bu/ac"


def add_treatments(found: Guess, profile: ColumnProfile, chosen: Chosen) -> None:
    """Take a column of rates for the treatments of a trial."""
    used = [header for header in found.columns.values() if isinstance(header, str)]
    likely = [
        h
        for h in treatment_headers(profile.headers)
        if h not in used and profile.cells(h).nunique() > 1
    ]
    found.take("treatment", likely, chosen)
    if "treatment" in found.columns:
        blocks = matching(profile.headers, REPLICATES, BLOCKS)
        found.take("replicate", [h for h in blocks if profile.cells(h).nunique() > 1], chosen)
        found.keys["purpose"] = chosen.purpose or COMPARISON
        if season := found.columns.pop("season", None):
            found.keys["split_by"] = season


def has_yields(profile: ColumnProfile) -> bool:
    """Say whether this may be a yield map, and not the map of a trial."""
    likely = matching(profile.numeric, *_HEADERS["value"], *_HEADERS["flow"])
    return any(
        profile.cells(h).nunique() > _MOST_RATES for h in likely if not treatment_headers([h])
    )


def add_trial_map(found: Guess, profile: ColumnProfile, file: Path, chosen: Chosen) -> None:
    """Name the file that has the plots and treatments of this yield map."""
    for role in ("treatment", "replicate"):
        found.columns.pop(role, None)
    found.keys["purpose"] = chosen.purpose or COMPARISON
    if {"plot_id", "outline"} <= {*profile.headers} and profile.table.sheet.crs is None:
        found.keys["field_book"] = file
        return
    found.keys["trial_map"] = file
    likely = sorted(
        treatment_headers(profile.headers), key=lambda h: profile.cells(h).nunique() < 2
    )
    found.take("treatment", likely, chosen, needed=True)
    if found.columns["treatment"] == OPEN:
        others = [header for header in profile.headers if header not in GEOMETRY.values()]
        found.ask("columns.treatment", OPEN, f"a column of {file.name}: {listed(others, 30)}")
    elif "treatment" not in chosen.columns and (
        more := further_factors(profile.table, likely[:1], [])
    ):
        found.suppose("columns.treatment", [likely[0], *more], "these seem to be crossed factors")


def _on_passes(places: Floats, track: Track | None) -> bool:
    if track is None:
        return width_of(places, None, None) is not None
    ordered = np.column_stack([track.places.real, track.places.imag])
    return width_of(ordered, track.headings(3 * track.step), None) is not None


def _is_too_much_for_a_record(mass: float, track: Track) -> bool:
    """Say whether no crop gives so much over one step of the widest header."""
    return mass > MOST_TONNES / 10 * track.step * _WIDEST_HEADER_METRES


def _with_flow_unit(found: Guess, profile: ColumnProfile, track: Track | None) -> None:
    """Guess the unit of flow. A monitor that logs inches or feet is taken to log pounds."""
    columns, name = found.columns, folded(found.columns["flow"])
    rate = "/s" if not name.startswith(("wet", "dry")) else ""
    if not rate and "distance" in columns:
        columns.pop("duration", None)
    question = f"the unit of {columns['flow']}: lb/s, kg/s or t/h; or lb or kg in each record"
    if (
        track
        and "distance" in columns
        and (unit := unit_of(profile.numbers(columns["distance"]), track.step))
    ):
        mass = "lb" if unit in ("inches", "feet") else "kg"
        if not rate and _is_too_much_for_a_record(profile.numbers(columns["flow"]).median(), track):
            question = (
                f"{columns['flow']} is too large for a record's mass, and is taken for a yield"
            )
            mass = "lb/ac" if mass == "lb" else "kg/ha"
        found.suppose("flow_unit", mass + rate, question)
    else:
        found.ask("flow_unit", OPEN, question)

"""A table of plots that have treatments: a harvest to analyse, or an old trial to plan from."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fairfield.guessing import breedbase
from fairfield.guessing.blocking import blocking_of, named_replicate, write_blocking
from fairfield.guessing.comparison import write_design, write_direction
from fairfield.guessing.guess import COMPARISON, NETWORK, Chosen, ColumnProfile, Guess
from fairfield.guessing.labels import trials_in
from fairfield.guessing.past_trials import as_past_trials
from fairfield.guessing.traits import doubtful_traits, traits_of
from fairfield.guessing.unplaced import ask_for_places
from fairfield.keys.section import OPEN
from fairfield.reading.parse.headers import matching
from fairfield.reading.parse.numbers import looks_numeric
from fairfield.reading.parse.plot_labels import BLANKS, PlotLabels
from fairfield.reading.parse.recurring import possible_factors, recurring_factors
from fairfield.reading.parse.traits import trait_column
from fairfield.shared.errors import listed
from fairfield.shared.usual_headers import LINES, MAIN_PLOTS, SUBPLOTS, TREATMENTS

_MAX_LEVELS = 12


class Treatments(NamedTuple):
    """The ``factors``, ``others`` that could stand for them, and ``doubtful`` further factors."""

    factors: list[str]
    others: list[str]
    doubtful: list[str]


def as_trial(
    profile: ColumnProfile, places: dict[str, str], chosen: Chosen, on_lattice: Guess | None = None
) -> Guess | None:
    """Guess the config of a trial, or return None if there is no sign of treatments.

    ``on_lattice`` is the guess of a grid from its coordinates, whose unit is kept.
    """
    found, from_breedbase = Guess(), breedbase.is_from_breedbase(profile)
    whole, profile = profile, _lines_of_plots(found, profile, chosen)
    left_out = breedbase.descriptive_headers(profile) if from_breedbase else []
    left_out += ["value", trait] if (trait := trait_column(profile.headers)) else []
    given = [_header(profile, header) for header in chosen.columns.get("treatment", [])]
    headers = [h for h in profile.headers if h not in (*left_out, chosen.columns.get("value"))]
    places = _true_places(profile, places, chosen)
    groups = [
        h for h in chosen.split_by or _trials(profile, places, from_breedbase) if h not in given
    ]
    headers = [h for h in headers if h not in (*groups, *places.values())]
    labels = PlotLabels(profile.table, groups, list(places.values()))
    if replicate := named_replicate(labels, headers):
        profile = profile.only(~profile.cells(replicate[0]).isin(BLANKS))
        labels = PlotLabels(profile.table, groups, labels.places)
    own = Treatments(given, [], []) if given else _treatments_of(labels, headers, replicate)
    if not (own.factors or own.doubtful or chosen.purpose in (COMPARISON, NETWORK)):
        return None
    if chosen.purpose in (None, COMPARISON, NETWORK):
        found.keys["purpose"] = COMPARISON
    found.columns.update(places)
    if on_lattice:
        found.keys |= {k: v for k, v in on_lattice.keys.items() if k in ("unit", "coordinates")}
        found.notes |= on_lattice.notes
    found.split_by(groups)
    _write_treatments(found, profile, own)
    as_past_trials(found, profile, chosen, list(places.values()), own.factors or own.doubtful)
    if found.compares or found.pools:
        declared = breedbase.declared_design(profile) if from_breedbase else None
        _write_comparison(found, labels, headers, own, declared, keep_order=bool(given))
    elif not places:
        ask_for_places(found, profile)
    _write_trait(found, whole, [*groups, *own.factors], chosen)
    if found.compares:
        write_direction(found)
        if from_breedbase:
            breedbase.write_checks(found, profile)
    return found


def as_trial_at_points(
    profile: ColumnProfile, places: dict[str, str], chosen: Chosen
) -> Guess | None:
    """Guess a comparison of plots whose coordinates are on no lattice, and so are left out."""
    if chosen.purpose not in (None, COMPARISON, NETWORK):
        return None
    headers = ["" if header in places.values() else header for header in profile.table.headers]
    found = as_trial(ColumnProfile(replace(profile.table, headers=headers)), {}, chosen)
    if not found or chosen.purpose or chosen.columns.get("treatment"):
        return found
    is_clear = OPEN not in (found.columns["treatment"], found.columns.get("replicate", OPEN))
    return found if is_clear and "comparison.strata" not in found.notes else None


def _header(profile: ColumnProfile, given: str) -> str:
    return profile.table.headers[profile.table.column(given, "--treatment")]


def _lines_of_plots(found: Guess, profile: ColumnProfile, chosen: Chosen) -> ColumnProfile:
    """Keep one trait of a table in long form, and one level of BreedBase's."""
    trait, from_breedbase = trait_column(profile.headers), breedbase.is_from_breedbase(profile)
    if not (trait or from_breedbase):
        return profile
    value = chosen.columns.get("value") or next(iter(traits_of(profile, [])), "")
    if trait and (own := profile.cells(trait).str.lower() == value.lower()).any():
        profile, value = profile.only(own), "value"
    if not from_breedbase:
        return profile
    return breedbase.at_one_level(
        found, profile, profile.cells(value) if value in profile.headers else None
    )


def _true_places(profile: ColumnProfile, places: dict[str, str], chosen: Chosen) -> dict[str, str]:
    """Return the places, unless they are empty or their `line` is a breeder's."""
    if not places or chosen.columns.keys() & {"row", "x"}:
        return places
    labels = PlotLabels(profile.table, [], [])
    if any(profile.cells(header).isin(BLANKS).all() for header in places.values()):
        return {}
    line, replicate = matching(places.values(), LINES), named_replicate(labels, profile.headers)
    if line and replicate and labels.varies([places["col"]], within=replicate):
        return {} if labels.count([*line, *replicate]) > 0.9 * len(labels) else places
    return places


def _trials(profile: ColumnProfile, places: dict[str, str], from_breedbase: bool) -> list[str]:
    if from_breedbase and breedbase.STUDY in profile.headers:
        return [breedbase.STUDY] if profile.cells(breedbase.STUDY).nunique() > 1 else []
    return trials_in(profile, list(places.values()))


def _write_treatments(found: Guess, profile: ColumnProfile, own: Treatments) -> None:
    factors = own.factors
    if factors and not own.doubtful:
        found.columns["treatment"] = factors if len(factors) > 1 else factors[0]
        found.others["treatment"] = own.others
        found.entries = profile.cells(factors[0]).nunique() if len(factors) == 1 else 0
        return
    found.others["treatment"] = [*factors, *own.doubtful]
    if factors:
        question = (
            f"[{', '.join([*factors, *own.doubtful])}] if all are factors; or "
            f"[{', '.join(factors)}] if {listed(own.doubtful)} only numbers plots or subsamples"
        )
    elif own.doubtful:
        question = (
            f"the column of the treatments, or a list of factors: perhaps {listed(own.doubtful)}. "
            "If there were none, remove this key" + (" and `purpose`" if found.compares else "")
        )
    else:
        question = f"the column of the treatments. The file has {listed(profile.headers, 30)}"
    found.ask("columns.treatment", OPEN, question)


def _write_comparison(
    found: Guess,
    labels: PlotLabels,
    headers: list[str],
    own: Treatments,
    declared: str | None,
    keep_order: bool,
) -> None:
    if not own.factors:
        if replicate := named_replicate(labels, headers):
            found.columns["replicate"] = replicate[0]
        return
    blocking = blocking_of(labels, headers, own.factors)
    if len(own.factors) > 1 and not (own.doubtful or keep_order):
        found.columns["treatment"] = blocking.factors
    place = [*blocking.replicate, *labels.places]
    if labels.places and labels.count([*place, *own.factors]) > 1.2 * labels.count(place):
        doubt = f"{' and '.join(labels.places)} are left out, since several plots share each place"
        kept = {role: h for role, h in found.columns.items() if h not in labels.places}
        found.suppose("columns", kept, doubt)
        found.keys.pop("unit", None)
        labels = PlotLabels(labels.table, labels.groups, [])
    write_blocking(found, labels, headers, blocking)
    # The file's name for its design does not cover a further factor, or other blocks.
    if len(own.factors) > 1 or (declared == "rcbd" and (blocking.block or not blocking.replicate)):
        declared = None
    write_design(found, labels, blocking, declared)


def _write_trait(found: Guess, profile: ColumnProfile, labels: list[str], chosen: Chosen) -> None:
    used = [*labels, *(header for header in found.columns.values() if isinstance(header, str))]
    used += [header for headers in found.others.values() for header in headers]
    found.take("value", traits_of(profile, used), chosen, needed=True)
    found.others["value"] += doubtful_traits(profile, [*used, found.columns["value"]])
    if found.columns["value"] == OPEN:
        question = f"the column of the trait. The file has {listed(profile.headers, 30)}"
        found.ask("columns.value", OPEN, question)


def _treatments_of(labels: PlotLabels, headers: list[str], replicate: list[str]) -> Treatments:
    """Find the treatments among ``headers``, by their names and by how their labels recur."""
    named = [h for h in matching(headers, TREATMENTS, LINES) if labels.varies([h])]
    named.sort(key=lambda h: (-labels.count([h]), not _has_words(labels, h)))
    candidates = [h for h in possible_factors(labels, headers) if h not in named[:1]]
    found, doubtful = recurring_factors(labels, replicate, named[:1], candidates)
    factors = [*named[:1], *found]
    if replicate:
        # Some tables have the levels themselves under `main_plot` and `subplot`.
        worded = [h for h in matching(headers, MAIN_PLOTS, SUBPLOTS) if _has_words(labels, h)]
        factors += recurring_factors(labels, replicate, factors, worded).factors
    elif factors:
        for header in candidates:
            if _is_another_factor(labels, header, factors):
                factors.append(header)
    else:
        doubtful = [header for header in candidates if _may_be_randomized(labels, header)]
    same = [h for h in candidates if factors and not labels.varies([h], within=factors)]
    if len(factors) == 1 and (parts := _crossed_parts(labels, factors, same)):
        named, factors = [*factors, *named], parts
    second_names = [header for header in same if not labels.varies(factors, within=[header])]
    others = [h for h in dict.fromkeys([*named, *second_names]) if h not in factors]
    return Treatments(sorted(factors, key=headers.index), others, doubtful)


def _has_words(labels: PlotLabels, header: str) -> bool:
    return bool(looks_numeric(labels.cells(header).head(200)).mean() < 0.5)


def _is_another_factor(labels: PlotLabels, header: str, factors: Sequence[str]) -> bool:
    """Return whether a column is crossed with the treatments, about evenly and with replication."""
    levels = labels.cells(header).nunique()
    counts = labels.sizes([*factors, header])
    crossed = levels <= _MAX_LEVELS and len(counts) == levels * labels.count(factors)
    return crossed and _are_even(counts)


def _are_even(counts: np.ndarray) -> bool:
    usual = np.median(counts)
    return bool(usual >= 2 and (counts == usual).mean() >= 0.8)


def _may_be_randomized(labels: PlotLabels, header: str) -> bool:
    """Say whether labels are equally replicated, and do not merely name parts of the field."""
    counts, worded = labels.sizes([header]), _has_words(labels, header)
    if not labels.places:
        return worded and _are_even(counts)
    even = _are_even(counts) if worded else counts.min() == counts.max()
    return bool(even and labels.share_beside_their_like([header]) < 0.95)


def _crossed_parts(labels: PlotLabels, treatment: list[str], same: list[str]) -> list[str]:
    """Return the factors of a treatment that only numbers all their combinations, if it does."""
    parts: list[str] = []
    for header in (each for each in same if labels.varies(treatment, within=[each])):
        if labels.count([*parts, header]) == labels.count(parts) * labels.cells(header).nunique():
            parts.append(header)
    return parts if labels.count(parts) == labels.count(treatment) else []

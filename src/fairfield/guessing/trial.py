"""A table of plots that have treatments: a harvest to analyse, or an old trial to plan from."""

import math
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from fairfield.guessing import breedbase
from fairfield.guessing.comparison import write_design, write_direction
from fairfield.guessing.following import follow_findings
from fairfield.guessing.guess import COMPARISON, NETWORK, Chosen, ColumnProfile, Guess
from fairfield.guessing.neutral import by_their_structure, has_neutral_headers, unexplained
from fairfield.guessing.past_trials import as_past_trials
from fairfield.guessing.traits import doubtful_traits, traits_of
from fairfield.guessing.unplaced import ask_for_places
from fairfield.keys.section import OPEN
from fairfield.reading.parse.groups import group_labels
from fairfield.reading.parse.traits import trait_column
from fairfield.shared.arrays import Floats
from fairfield.shared.errors import listed
from fairfield.shared.labels import FILLER, folded, in_order
from fairfield.shared.usual_headers import AMOUNTS, CROPS, LINES, matching
from fairfield.trials.recognition.blocking import PlotGrouping, blocking_of, named_replicate
from fairfield.trials.recognition.of_trials import separating_columns
from fairfield.trials.recognition.plot_labels import BLANKS, PlotLabels
from fairfield.trials.recognition.recurring import possible_factors
from fairfield.trials.recognition.roles import Roles
from fairfield.trials.recognition.treatments import Treatments, treatments_of


def as_trial(
    profile: ColumnProfile, places: dict[str, str], chosen: Chosen, on_lattice: Guess | None = None
) -> Guess | None:
    """Guess the config of a trial, or return None if there is no sign of treatments.

    ``on_lattice`` is the guess of a grid from its coordinates, whose unit is kept.
    """
    found = Guess()
    whole, profile = profile, _lines_of_plots(found, profile, chosen)
    places = {key: _header(profile, h) for key, h in _true_places(profile, places, chosen).items()}
    labels, own, neutral = _first_reading(profile, list(places.values()), chosen)
    if not (own.factors or own.doubtful or chosen.purpose in (COMPARISON, NETWORK)):
        return None
    if chosen.purpose in (None, COMPARISON, NETWORK):
        found.keys["purpose"] = COMPARISON
    found.columns.update(places or zip(("row", "col"), labels.places, strict=False))
    if on_lattice:
        found.keys |= {k: v for k, v in on_lattice.keys.items() if k in ("unit", "coordinates")}
        found.notes |= on_lattice.notes
    found.split_by(labels.groups)
    _write_treatments(found, profile, own)
    as_past_trials(found, profile, chosen, labels.places, own.factors or own.doubtful)
    blocking, compares = None, found.compares or found.pools
    if compares and own.factors:
        blocking = blocking_of(labels, labels.free_headers, own.factors)
        keep_order = bool(own.doubtful or "treatment" in chosen.columns)
        labels = _write_blocking(found, labels, blocking, keep_order)
    elif compares and (replicate := named_replicate(labels, labels.free_headers)):
        found.columns["replicate"] = replicate[0]
    elif not (compares or labels.places):
        ask_for_places(found, profile)
    _write_trait(found, whole, [*labels.groups, *own.factors], chosen, neutral)
    if own.factors and not own.doubtful:
        roles = _write_findings(found, profile, labels, blocking, chosen)
        if (
            neutral
            and "treatment" not in chosen.columns
            and (unknown := unexplained(labels, roles))
        ):
            _write_treatments(found, profile, Treatments([], [], unknown))
    if found.compares:
        write_direction(found)
    if breedbase.is_from_breedbase(profile) and not found.pools:
        breedbase.write_checks(found, profile)
    return found


def _first_reading(
    profile: ColumnProfile, places: list[str], chosen: Chosen
) -> tuple[PlotLabels, Treatments, bool]:
    """Return the labels of the plots, their treatments, and whether the headers are neutral."""
    given = [_header(profile, header) for header in chosen.columns.get("treatment", [])]
    labels = _labels(profile, places, chosen, given)
    if neutral := has_neutral_headers(labels):
        labels = by_their_structure(labels, given)
    if replicate := named_replicate(labels, labels.free_headers):
        labels = labels.only(~labels.cells(replicate[0]).isin(BLANKS))
    own = (
        Treatments(given, [], [])
        if given
        else treatments_of(labels, labels.free_headers, replicate)
    )
    if neutral and not (own.factors or own.doubtful):
        worded = filter(labels.named_by_words, possible_factors(labels, labels.free_headers))
        own = own._replace(doubtful=list(worded))
    return labels, own, neutral


def _write_findings(
    found: Guess,
    profile: ColumnProfile,
    labels: PlotLabels,
    blocking: PlotGrouping | None,
    chosen: Chosen,
) -> Roles:
    """Correct the first reading by the findings, and then write the design and the entries."""
    roles = follow_findings(found, labels, _values(found, profile, labels), chosen)
    labels = labels.arranged([*roles.groups, *found.trials], roles.places)
    if blocking:
        write_design(found, labels, blocking, roles, _declared(profile, roles))
    found.entries = _entries(labels.text[list(roles.treatment)])
    return roles


def _entries(plots: pd.DataFrame) -> list[str] | dict[str, list[str]]:
    """Return the levels of each factor of a complete factorial, or else the treatments' names."""
    cells = plots[~plots.isin(BLANKS).any(axis=1)].drop_duplicates()
    levels = {str(header): in_order(list(own.unique())) for header, own in cells.items()}
    if len(levels) > 1 and math.prod(map(len, levels.values())) == len(cells):
        return levels
    names = (" × ".join(own) for own in cells.itertuples(index=False))
    return in_order([name for name in names if not re.fullmatch(FILLER, name)])


def _labels(
    profile: ColumnProfile, places: list[str], chosen: Chosen, factors: list[str]
) -> PlotLabels:
    """Return the columns that may be a part of the design, within the groups that are apart."""
    from_breedbase = breedbase.is_from_breedbase(profile)
    left_out = breedbase.descriptive_headers(profile) if from_breedbase else []
    left_out += ["value", trait] if (trait := trait_column(profile.headers)) else []
    labels = profile.labels.arranged([], places)
    groups = [_header(profile, header) for header in chosen.split_by]
    if from_breedbase:
        trials = breedbase.trial_headers(profile)
    else:
        crops = [h for h in matching(group_labels(profile.table), CROPS) if h in profile.headers]
        free = [h for h in profile.headers if h not in (*groups, *crops, *factors, *left_out)]
        trials = [*crops, *separating_columns(labels.arranged(groups + crops, labels.places), free)]
    groups += [header for header in trials if header not in (*groups, *factors)]
    value = folded(chosen.columns.get("value", ""))
    left_out += [header for header in profile.headers if folded(header) == value]
    kept = [h for h in profile.headers if h not in left_out or h in (*groups, *factors, *places)]
    return PlotLabels(labels.text[kept], groups, places)


def _values(found: Guess, profile: ColumnProfile, labels: PlotLabels) -> Floats:
    header = "value" if trait_column(profile.headers) else found.columns["value"]
    if folded(header) not in map(folded, profile.headers):
        return np.full(len(labels), np.nan)
    return profile.numbers(header).loc[labels.text.index].to_numpy()


def _declared(profile: ColumnProfile, roles: Roles) -> str | None:
    """Return the design that the file names, unless it has a further factor or other blocks."""
    name = breedbase.declared_design(profile) if breedbase.is_from_breedbase(profile) else None
    other_blocks = name == "rcbd" and (roles.block or not roles.replicate)
    return None if roles.treatment[1:] or other_blocks else name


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
    labels = profile.labels
    if any(profile.cells(header).isin(BLANKS).all() for header in places.values()):
        return {}
    line, replicate = matching(places.values(), LINES), named_replicate(labels, profile.headers)
    if line and replicate and labels.varies([places["col"]], within=replicate):
        return {} if labels.count([*line, *replicate]) > 0.9 * len(labels) else places
    return places


def _write_treatments(found: Guess, profile: ColumnProfile, own: Treatments) -> None:
    factors = own.factors
    if factors and not own.doubtful:
        found.columns["treatment"] = factors if len(factors) > 1 else factors[0]
        found.others["treatment"] = own.others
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


def _write_blocking(
    found: Guess, labels: PlotLabels, blocking: PlotGrouping, keep_order: bool
) -> PlotLabels:
    """Put the blocking in `columns`. Return the labels, without places that cannot be right."""
    if blocking.factors[1:] and not keep_order:
        found.columns["treatment"] = blocking.factors
    named = {"replicate": blocking.replicate, "block": blocking.block, "plot": blocking.plot}
    found.columns.update({role: headers[0] for role, headers in named.items() if headers})
    place = [*blocking.replicate, *labels.places]
    if not labels.places or labels.count([*place, *blocking.factors]) <= 1.2 * labels.count(place):
        return labels
    doubt = f"{' and '.join(labels.places)} are left out, since several plots share each place"
    found.suppose(
        "columns", {r: h for r, h in found.columns.items() if h not in labels.places}, doubt
    )
    found.keys.pop("unit", None)
    return labels.arranged(labels.groups, [])


def _write_trait(
    found: Guess, profile: ColumnProfile, labels: list[str], chosen: Chosen, neutral: bool
) -> None:
    used = [*labels, *(header for header in found.columns.values() if isinstance(header, str))]
    used += [header for headers in found.others.values() for header in headers]
    found.take("value", traits := traits_of(profile, used), chosen, needed=True)
    found.others["value"] += doubtful_traits(profile, [*used, found.columns["value"]])
    unknown = (
        neutral and traits[1:] and not (chosen.columns.get("value") or matching(traits, AMOUNTS))
    )
    if found.columns["value"] == OPEN or unknown:
        found.others["value"] = traits if unknown else found.others["value"]
        question = f"the column of the trait. The file has {listed(profile.headers, 30)}"
        found.ask("columns.value", OPEN, question)

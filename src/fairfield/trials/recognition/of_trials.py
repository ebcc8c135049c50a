"""The findings on sites, years and visits: which lines are of the same plots, and which not."""

from collections.abc import Iterator, Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np
import pandas as pd

from fairfield.shared import usual_headers as usual
from fairfield.trials.recognition.evidence import persistence
from fairfield.trials.recognition.plot_labels import PlotLabels
from fairfield.trials.recognition.roles import EVIDENT, Finding
from fairfield.trials.recognition.view import TrialView

_FEWEST_PLOTS = 4
# This share of the treatments must be in two trials or more, to analyse the trials together.
_SHARED = 0.2
# If this share of their places keep their treatment, the plots are the same ones.
_KEPT = 0.9
# The same plots may recur if their errors' correlation has this p-value, and is so high.
_POSSIBLE, _LEAST_CORRELATION = 0.1, 0.1


class Recurrence(NamedTuple):
    """The ``evidence`` that the same plots recur, if any, and the column that numbers them."""

    evidence: str = ""
    sure: bool = False
    plot: str = ""

    def as_visits(self, header: str) -> dict[str, str]:
        return ({"plot": self.plot} if self.plot else {}) | {"visit": header}


def separating_columns(labels: PlotLabels, headers: Sequence[str]) -> list[str]:
    """List the columns that separate trials, or repeated measurements of the same plots.

    Replicates, subsamples and treatments may share a place, and do not separate trials.
    """
    found: list[str] = []
    for header in labels.named(headers, usual.SITES, usual.CUTS, usual.YEARS, usual.TIMES):
        sizable = np.median(labels.sizes([header])) >= _FEWEST_PLOTS
        if sizable and labels.varies([header], found) and _repeats_places(labels, header):
            found.append(header)
    blocks = usual.REPLICATES, usual.BLOCKS, usual.SUBSAMPLES, usual.SUBPLOTS
    marks = [*found, *labels.places, *labels.named(headers, *blocks, usual.TREATMENTS, usual.LINES)]
    if labels.places and labels.count(marks) < 0.8 * len(labels):
        few = [h for h in headers if labels.count([h]) ** 2 <= len(labels) * labels.count([])]
        few = [header for header in few if not labels.named([header], usual.PLOTS)]
        options = [[header] for header in few] + [list(own) for own in permutations(few[:10], 2)]
        found += next((own for own in options if labels.count([*marks, *own]) == len(labels)), [])
    return found


def _repeats_places(labels: PlotLabels, header: str) -> bool:
    """Say whether this is no factor, as the time of a cut is if each level has its own plots."""
    if not labels.named([header], usual.CUTS, usual.TIMES):
        return True
    blocks = labels.named(labels.headers, usual.REPLICATES, usual.BLOCKS)
    plot = labels.places or labels.named(labels.headers, usual.PLOTS)[:1]
    if not plot:
        return bool(labels.named([header], usual.CUTS)) and labels.varies([header], blocks)
    return labels.count([*blocks, *plot]) < 0.8 * labels.count([*blocks, *plot, header])


def further_trials(view: TrialView) -> Iterator[Finding]:
    """Find a column of sites, years or visits that has no role."""
    labels, roles = view.labels, view.roles
    for header in separating_columns(labels, view.left_out)[:1]:
        if _are_balanced_blocks(view, header):
            evidence = f"each '{header}' holds a few treatments once, as incomplete blocks do"
            yield Finding(header, {"block": header, "design": "incomplete_blocks"}, evidence, True)
        elif not _share_treatments(view, header):
            evidence = f"each '{header}' has treatments of its own"
            yield Finding(header, {"split_by": (*roles.split_by, header)}, evidence, True)
        else:
            yield _of_repeated_treatments(view, header)


def _of_repeated_treatments(view: TrialView, header: str) -> Finding:
    roles, recurs = view.roles, same_plots(view, header)
    evidence = f"the treatments recur in each '{header}'"
    kinds = {"year": (usual.YEARS,), "site": (usual.SITES,), "visit": (usual.CUTS, usual.TIMES)}
    role = next((role for role, own in kinds.items() if view.labels.named([header], *own)), "")
    if not role and view.labels.places and not recurs.evidence:
        role, evidence = "site", f"each '{header}' has the same places, randomized anew"
    if role == "year" and recurs.sure:
        role, evidence = "visit", recurs.evidence
    if role and getattr(roles, role):
        return Finding(header, {"split_by": (*roles.split_by, header)}, evidence, True)
    question = (
        f"{header}, if the same plots were measured again. If it tells sites or years apart, name "
        "it as `site` or `year` instead"
    )
    changes = {role: header} if role in ("site", "year") else recurs.as_visits(header)
    return Finding(header, changes, evidence, bool(role), question)


def _are_balanced_blocks(view: TrialView, header: str) -> bool:
    labels, treatment = view.labels, view.treatment
    if view.roles.blocks or labels.named([header], usual.YEARS, usual.CUTS):
        return False
    sizes, once = labels.sizes([header]), labels.count([header, *treatment]) == len(labels)
    equal = not (np.ptp(sizes) or np.ptp(labels.sizes(treatment)))
    return bool(once and equal and labels.completeness(treatment, [header]) < 0.7)


def _share_treatments(view: TrialView, header: str) -> bool:
    treatment, groups = view.whole.codes(view.treatment), view.whole.codes([header])
    return bool((pd.Series(groups).groupby(treatment).nunique() > 1).mean() >= _SHARED)


def same_plots(view: TrialView, header: str) -> Recurrence:
    """Find whether the plots are the same ones under each label of a column.

    Their places or numbers show it. With neither, the plots' errors may be correlated.
    """
    roles = view.roles
    labels = view.labels.arranged([own for own in roles.groups if own != header], roles.places)
    treatment = [factor for factor in roles.treatment if factor != header]
    units = (usual.PLOTS,) if roles.blocks else (usual.PLOTS, usual.SUBSAMPLES)
    numbered = [roles.plot] if roles.plot else labels.named(view.left_out, *units)[:1]
    if marks := roles.places or numbered:
        plot, what = [*roles.blocks, *marks], "places" if roles.places else "plot numbers"
        recur = labels.count(plot) < 0.8 * labels.count([*plot, header])
        if recur and labels.count(plot) < _KEPT * labels.count([*plot, *treatment]):
            return Recurrence()
        # Numbers that only follow the treatments in their order say nothing.
        if recur and (roles.places or not _follow_the_treatments(labels, view, treatment, marks)):
            evidence = f"the same {what} have the same treatments in each '{header}'"
            return Recurrence(evidence, True, "" if roles.places or roles.plot else marks[0])
        if roles.places:
            return Recurrence()
    replicate = roles.blocks[:1]
    found = persistence(
        view.values,
        occasion=labels.codes([header]),
        block=labels.codes([header, *roles.blocks]),
        treatment=labels.codes([header, *treatment]),
        plot=labels.codes([*replicate, *treatment]),
    )
    if not replicate or found.p >= _POSSIBLE or found.share < _LEAST_CORRELATION:
        return Recurrence()
    evidence = (
        f"the same plots seem to recur in each '{header}': a treatment's errors in one "
        f"'{replicate[0]}' have a correlation of {found.share:.2f}"
    )
    return Recurrence(evidence, found.p < EVIDENT)


def _follow_the_treatments(
    labels: PlotLabels, view: TrialView, treatment: list[str], number: list[str]
) -> bool:
    ranks = pd.Series(labels.numbers(number[0])).groupby(labels.codes(view.roles.blocks))
    in_blocks = ranks.rank(method="dense").groupby(labels.codes(treatment)).nunique()
    return bool(view.roles.blocks) and bool((in_blocks == 1).all())


def years_of_the_same_plots(view: TrialView) -> Iterator[Finding]:
    """Find that the years, which were taken for separate trials, are visits to the same plots."""
    header = view.roles.year
    if not (header and (recurs := same_plots(view, header)).evidence):
        return
    if view.roles.visit:
        # One analysis has one kind of visit, so each year is taken by itself.
        apart = {"split_by": (*view.roles.split_by, header), "year": ""}
        yield Finding(header, apart, recurs.evidence, recurs.sure)
    else:
        question = (
            f"{header}, if the same plots were measured in each year. If each year had new plots, "
            f"give `year: {header}` and `settled: {header}` instead"
        )
        changes = recurs.as_visits(header) | {"year": ""}
        yield Finding(header, changes, recurs.evidence, recurs.sure, question)


def factors_that_are_trials(view: TrialView) -> Iterator[Finding]:
    """Find a factor that nobody randomized: the site, the year, or the time of a measurement."""
    roles, labels = view.roles, view.labels
    kinds = usual.SITES, usual.YEARS, usual.CUTS, usual.TIMES
    for header in labels.named(roles.treatment if roles.treatment[1:] else (), *kinds):
        others = {"treatment": tuple(factor for factor in roles.treatment if factor != header)}
        recurs, is_a_site = same_plots(view, header), labels.named([header], usual.SITES)
        role = "site" if is_a_site else "year" if labels.named([header], usual.YEARS) else ""
        if recurs.evidence and not (is_a_site or roles.visit):
            question = (
                f"{header}, if the same plots were measured again; or else list it as a factor"
            )
            yield Finding(
                header, others | recurs.as_visits(header), recurs.evidence, recurs.sure, question
            )
        elif role and not getattr(roles, role):
            evidence = f"the factor '{header}' seems to tell trials apart"
            yield Finding(header, others | {role: header}, evidence)


def places_of_sites(view: TrialView) -> Iterator[Finding]:
    """Find that each site is one place in one year, and that another column names the place."""
    roles, whole = view.roles, view.whole
    if not (site := roles.site) or (roles.year and whole.varies([roles.year], [site])):
        return
    coarser = [
        h for h in view.left_out if not whole.varies([h], [site]) and whole.varies([site], [h])
    ]
    years = [roles.year] if roles.year else whole.named(coarser, usual.YEARS) or coarser
    places = whole.named(coarser, usual.SITES, ".*")
    for place, year in ((place, year) for place in places for year in years if place != year):
        # One place may have had two trials in a year, and then it does not tell them apart.
        if whole.count([place, year]) == whole.count([site]) and whole.varies([site], [year]):
            evidence = (
                f"each '{site}' is one '{place}' in one '{year}', so there are "
                f"{whole.count([place])} sites and not {whole.count([site])}"
            )
            named = whole.named([year], usual.YEARS) or roles.year
            changes = {"site": place} | ({} if roles.year else {"year": year})
            yield Finding(place, changes, evidence, bool(named))
            return

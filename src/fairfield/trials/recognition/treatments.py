"""The first reading of a trial's treatments, by their headers and by how their labels recur."""

from typing import NamedTuple

from fairfield.shared.usual_headers import APPLIED_TERM, LINES, MAIN_PLOTS, SUBPLOTS, TREATMENTS
from fairfield.trials.groupings import Labels, first_of_each
from fairfield.trials.recognition.plot_labels import PlotLabels
from fairfield.trials.recognition.recurring import (
    are_even,
    is_another_factor,
    possible_factors,
    recurring_factors,
)
from fairfield.trials.terms import treatment_structure

_MOST_PARTS = 4


class Treatments(NamedTuple):
    """The ``factors``, ``others`` that could stand for them, and ``doubtful`` further factors."""

    factors: list[str]
    others: list[str]
    doubtful: list[str]


def treatments_of(labels: PlotLabels, headers: list[str], replicate: list[str]) -> Treatments:
    """Find the treatments among ``headers``. There may be none."""
    named = [h for h in labels.named(headers, TREATMENTS, LINES) if labels.varies([h])]
    named.sort(key=lambda h: (-labels.count([h]), not labels.named_by_words(h)))
    given = [*named[:1], *(h for h in labels.named(headers, APPLIED_TERM) if labels.varies([h]))]
    candidates = [h for h in possible_factors(labels, headers) if h not in given]
    found, doubtful = recurring_factors(labels, replicate, given, candidates)
    factors = [*given, *found]
    if replicate:
        # Some tables have the levels themselves under `main_plot` and `subplot`.
        worded = [
            h for h in labels.named(headers, MAIN_PLOTS, SUBPLOTS) if labels.named_by_words(h)
        ]
        factors += recurring_factors(labels, replicate, factors, worded).factors
    elif factors:
        for header in candidates:
            factors += [header] * is_another_factor(labels, header, factors)
    else:
        doubtful = [header for header in candidates if _may_be_randomized(labels, header)]
    same = [h for h in candidates if factors and not labels.varies([h], within=factors)]
    if len(factors) == 1 and (parts := _parts(labels, factors, same)):
        named, factors = [*factors, *named], parts
    second_names = [header for header in same if not labels.varies(factors, within=[header])]
    others = [h for h in dict.fromkeys([*named, *second_names]) if h not in factors]
    return Treatments(sorted(factors, key=headers.index), others, doubtful)


def _may_be_randomized(labels: PlotLabels, header: str) -> bool:
    """Say whether labels are equally replicated, and do not merely name parts of the field."""
    counts, worded = labels.sizes([header]), labels.named_by_words(header)
    if not labels.places:
        return worded and are_even(counts)
    even = are_even(counts) if worded else counts.min() == counts.max()
    return bool(even and labels.share_beside_their_like([header]) < 0.95)


def _parts(labels: PlotLabels, treatment: list[str], same: list[str]) -> list[str]:
    """Return the factors of a treatment that only names their combinations, if it does."""
    whole, parts = labels.arranged([], []), list[str]()
    coarser = [header for header in same if whole.varies(treatment, within=[header])]
    # A column that only tells a control from the rest adds nothing to the finer ones.
    for header in sorted(coarser, key=lambda header: -whole.count([header])):
        if whole.varies([header], within=parts):
            parts.append(header)
    if not 1 < len(parts) <= _MOST_PARTS or labels.count(parts) != labels.count(treatment):
        return []
    first = first_of_each(whole.codes(parts))
    factors = [Labels.from_cells(whole.cells(header).iloc[first], header) for header in parts]
    return parts if treatment_structure(factors).parts else []

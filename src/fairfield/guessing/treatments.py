"""The columns that hold the factors of a trial's treatments."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fairfield.reading.parse.headers import matching
from fairfield.reading.parse.numbers import looks_numeric
from fairfield.reading.parse.plot_labels import PlotLabels
from fairfield.reading.parse.recurring import possible_factors, recurring_factors
from fairfield.shared.usual_headers import LINES, MAIN_PLOTS, SUBPLOTS, TREATMENTS

_MAX_LEVELS = 12


class Treatments(NamedTuple):
    """The ``factors``, ``others`` that could stand for them, and ``doubtful`` further factors."""

    factors: list[str]
    others: list[str]
    doubtful: list[str]


def treatments_of(labels: PlotLabels, headers: list[str], replicate: list[str]) -> Treatments:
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

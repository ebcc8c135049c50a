"""Treatments known by their pattern: labels, or combinations, that are once in each replicate."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from fairfield.shared import usual_headers as usual
from fairfield.trials.recognition.plot_labels import PlotLabels

NOT_FACTORS = (
    *(usual.REPLICATES, usual.BLOCKS, usual.MAIN_PLOTS, usual.PLOTS, usual.SUBPLOTS),
    *(usual.SUBSAMPLES, usual.SERIALS, usual.YEARS, usual.SITES, usual.ROW_OR_COLUMN),
)
# The share of lines that may be lost or mistyped.
_IRREGULAR = 0.2
# A further factor multiplies the number of treatments by at least this. A control has one level.
_GROWTH = 1.4
_LARGEST_SQUARE, _MAX_LEVELS = 30, 12


class Recurring(NamedTuple):
    """The columns that are ``factors``, and the ``doubtful`` ones that may only number plots."""

    factors: list[str]
    doubtful: list[str]


def possible_factors(labels: PlotLabels, headers: Iterable[str]) -> list[str]:
    """List the columns whose labels repeat: usual names first, then words, then the most labels."""
    headers = list(headers)
    others = {*labels.named(headers, *NOT_FACTORS), *labels.groups, *labels.places}
    found = [h for h in headers if h not in others and labels.varies([h]) and labels.is_filled(h)]
    found = [header for header in found if labels.count([header]) <= 0.6 * len(labels)]
    named = labels.named(found, usual.TREATMENTS, usual.LINES)
    return sorted(
        found, key=lambda h: (h not in named, -labels.count([h]), not labels.named_by_words(h))
    )


def recurring_factors(
    labels: PlotLabels, replicate: Sequence[str], given: Sequence[str], candidates: Sequence[str]
) -> Recurring:
    """Find the candidates that, with the ``given`` factors, tell a replicate's plots apart.

    With no ``replicate``, the rows and columns of a Latin square are the replicates.
    """
    if not replicate:
        return _in_a_latin_square(labels, given, candidates)
    # Lines at one place are subsamples, unless the treatments differ there.
    place = [*replicate, *labels.places]
    subsampled = bool(labels.places) and not labels.varies(given, within=place)
    plots = labels.count(place) if subsampled else len(labels)
    taken, doubtful = list(given), []
    for header in candidates:
        if labels.count([*replicate, *taken]) > 0.9 * plots:
            break
        if (
            labels.count([*taken, header]) < _GROWTH * labels.count(taken)
            or (subsampled and labels.count([*place, header]) > 1.1 * plots)
            or labels.irregularity([*taken, header], replicate) > _IRREGULAR
        ):
            continue
        if _are_named(labels, [header]) or not _counts_up(labels, header, [*replicate, *taken]):
            taken.append(header)
        elif taken or not labels.places or labels.cells(header).nunique() < 4:
            doubtful.append(header)
    found = taken[len(given) :]
    if labels.count([*replicate, *taken]) > 0.9 * plots:
        doubtful = []
    if given or not found or _are_named(labels, found):
        return Recurring(found, doubtful)
    if _are_once(labels, found, replicate, plots) and not _is_systematic(labels, found, replicate):
        return Recurring(found, doubtful)
    return Recurring([], [h for h in found if labels.irregularity([h], replicate) == 0] + doubtful)


def is_another_factor(labels: PlotLabels, header: str, factors: Sequence[str]) -> bool:
    """Say whether a column is crossed with the treatments, about evenly and with replication."""
    levels = labels.cells(header).nunique()
    counts = labels.sizes([*factors, header])
    crossed = levels <= _MAX_LEVELS and len(counts) == levels * labels.count(factors)
    return crossed and are_even(counts)


def are_even(counts: np.ndarray) -> bool:
    usual_count = np.median(counts)
    return bool(usual_count >= 2 and (counts == usual_count).mean() >= 0.8)


def _in_a_latin_square(
    labels: PlotLabels, given: Sequence[str], candidates: Sequence[str]
) -> Recurring:
    if is_square(labels):
        row, col = ([header] for header in labels.places)
        found = recurring_factors(labels, row, given, candidates).factors
        factors = [*given, *found]
        if labels.count([*col, *factors]) == labels.count([*row, *factors]):
            return Recurring(found, [])
    return Recurring([], [])


def is_square(labels: PlotLabels) -> bool:
    """Say whether the places could be those of a Latin square."""
    if not labels.places or len(labels) > _LARGEST_SQUARE**2 * labels.count([]):
        return False
    rows, columns = (labels.count([header]) for header in labels.places)
    return rows == columns >= 3


def _are_named(labels: PlotLabels, headers: Sequence[str]) -> bool:
    return bool(labels.named(headers, usual.TREATMENTS, usual.LINES))


def _are_once(
    labels: PlotLabels, factors: Sequence[str], replicate: Sequence[str], plots: int
) -> bool:
    """Say whether each combination has one plot in a replicate. A control may have several."""
    cells = labels.count([*replicate, *factors])
    numbered = labels.named(labels.headers, usual.PLOTS)[:1]
    if numbered and not labels.varies(factors, within=[*replicate, *numbered]):
        plots = min(plots, labels.count([*replicate, *numbered]))
    return cells > 0.7 * plots


def _counts_up(labels: PlotLabels, header: str, within: Sequence[str]) -> bool:
    """Say whether a column counts 1, 2, 3 … along the field, or with no places down the table."""
    numbers = labels.numbers(header)
    levels = np.unique(numbers)
    if not np.array_equal(levels, np.arange(len(levels)) + (levels[0] != 0)):
        return False
    units = labels.codes(within)
    if pd.Series(numbers).groupby(units).nunique().median() < 0.8 * len(levels):
        return False
    if labels.positions is None:
        return not (pd.Series(numbers).groupby(units).diff() < 0).any()
    order = np.lexsort((numbers, units))
    steps = np.diff(labels.positions[order], axis=0)
    unit, inside = units[order][1:], np.diff(units[order]) == 0
    if len(levels) == 2:
        return bool((steps[inside] >= 0).all())
    return any(_goes_line_by_line(steps[inside][:, ::way], unit[inside]) for way in (1, -1))


def _goes_line_by_line(steps: np.ndarray, units: np.ndarray) -> bool:
    """Say whether steps, by [step, axis], finish each line of plots before they start the next."""
    across, along = np.sign(steps).T
    line = np.cumsum((across != 0) | (np.diff(units, prepend=-1) != 0))
    turns_back = pd.Series(across[across != 0]).groupby(units[across != 0]).nunique() > 1
    turns_within = pd.Series(along[across == 0]).groupby(line[across == 0]).nunique() > 1
    return not (turns_back.any() or turns_within.any())


def _is_systematic(labels: PlotLabels, factors: Sequence[str], replicate: Sequence[str]) -> bool:
    """Say whether each label has the same places in every replicate, as no randomization gives."""
    if labels.positions is None:
        return False
    places = pd.DataFrame(labels.positions)
    places -= places.groupby(labels.codes(replicate)).transform("min")
    marked = places.assign(trial=labels.codes([]))
    labelled = marked.assign(label=labels.codes(factors))
    return len(labelled.drop_duplicates()) == len(marked.drop_duplicates())

"""The findings on treatments: their true names, further factors, and groups of them."""

from collections.abc import Iterator

import numpy as np

from fairfield.shared import usual_headers as usual
from fairfield.trials.groupings import crossed
from fairfield.trials.recognition.patterns import MAX_CHANCE, Places
from fairfield.trials.recognition.recurring import (
    is_another_factor,
    possible_factors,
    recurring_factors,
)
from fairfield.trials.recognition.roles import Finding
from fairfield.trials.recognition.view import TrialView


def names_for_numbers(view: TrialView) -> Iterator[Finding]:
    """Find names that contradict the treatments' numbers, as if each trial numbered them anew."""
    if len(given := view.treatment) != 1 or not (numbered := _like_numbers(view, given[0])):
        return
    whole, labels, count = view.whole, view.labels, view.whole.count(given)
    for header in possible_factors(whole, view.left_out):
        names = whole.count([header])
        contradicts = whole.count([header, *given]) > max(count, names)
        named = whole.named([header], usual.TREATMENTS, usual.LINES, usual.NAMES)
        are_names = (named or whole.named_by_words(header)) and _like_numbers(
            view, header
        ) < numbered
        if not (contradicts and names > count / 2 and are_names):
            continue
        paired, p = labels.count([header, *given]) <= 1.1 * labels.count(given), 0.0
        if not paired and view.roles.replicate:
            p = view.p_of_groups([header])
            within = [view.roles.replicate, header]
            paired = labels.count([*within, *given]) <= 1.1 * labels.count(within)
            paired &= labels.irregularity([header], within[:1]) <= 0.2
        recur = names < 0.8 * labels.count([header]) or labels.count([]) == whole.count([])
        if paired and recur and labels.count([header]) >= 0.8 * labels.count(given):
            evidence = f"one '{given[0]}' stands for several of the names in '{header}'"
            question = f"{header} or {given[0]}. They contradict each other"
            yield Finding(header, {"treatment": (header,)}, evidence, bool(named), question, p)
            return


def _like_numbers(view: TrialView, header: str) -> int:
    """Count the signs that a column only numbers the treatments: its labels, and its header."""
    numbers = view.whole.numbers(header)
    counts = np.isfinite(numbers).all() and numbers.max() <= 2 * len(np.unique(numbers))
    return 2 * bool(counts) + bool(view.whole.named([header], usual.NUMBERED))


def further_factors(view: TrialView) -> Iterator[Finding]:
    """Find columns that are crossed with the treatments, in each replicate if there are any."""
    labels, given = view.labels, view.treatment
    candidates = possible_factors(labels, view.left_out)
    # A column that names the whole treatment comes after those of its factors.
    candidates.sort(key=lambda header: not labels.varies(given, within=[header]))
    if view.roles.replicate:
        found = recurring_factors(labels, [view.roles.replicate], given, candidates).factors
    else:
        found = [header for header in candidates if is_another_factor(labels, header, given)]
    for header in found[:1]:
        evidence = f"each treatment has plots at each level of '{header}', as with a further factor"
        changes = {"treatment": (*given, *(found if view.roles.replicate else [header]))}
        p = min(view.p_of_groups([header]), view.p_of_groups([header, *given])) * 2
        yield Finding(header, changes, evidence, True, p=p)


def groups_that_lie_together(view: TrialView) -> Iterator[Finding]:
    """Find groups of the treatments, such as classes of maturity, that were whole plots."""
    labels, roles = view.labels, view.roles
    if labels.positions is None or not roles.replicate or roles.block:
        return
    replicates = labels.codes([roles.replicate])
    row, col = labels.positions.T
    places, lines = Places(row, col, replicates), crossed(replicates, row, col)
    for header in view.left_out if lines.max() + 1 == len(labels) else ():
        inner = [f for f in view.treatment if not view.whole.varies([header], [f])]
        if not inner or 2 * labels.count([header]) > labels.count(inner[:1]):
            continue
        others = [factor for factor in view.treatment if factor != inner[0]]
        pattern = places.lying_together(labels.codes([header, *others]), replicates, lines)
        if pattern and pattern.chance < MAX_CHANCE:
            evidence = f"the plots of each '{header}' lie together, as whole plots do"
            changes = {"treatment": (*others, header, inner[0])}
            yield Finding(header, changes, evidence, True)

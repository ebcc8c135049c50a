"""The findings on how the plots were grouped: their places, replicates and incomplete blocks."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from fairfield.shared import usual_headers as usual
from fairfield.trials.recognition.patterns import MAX_CHANCE_OF_BALANCE, chance_of_balance
from fairfield.trials.recognition.plot_labels import PlotLabels
from fairfield.trials.recognition.recurring import possible_factors
from fairfield.trials.recognition.roles import Finding
from fairfield.trials.recognition.view import TrialView

# Complete blocks are a valid analysis on any land, so only a gross change is cause for doubt.
_MARGIN_OF_LINES = 100


def lattice_columns(labels: PlotLabels, headers: list[str], blocks: list[str]) -> list[str]:
    """Return two columns of counts that give each line of a block its own place on a lattice."""
    counts = [header for header in headers if _counts(labels.numbers(header))]
    for pair in combinations(counts, 2):
        row, col = (labels.count([*blocks, header]) / labels.count(blocks) for header in pair)
        fills = row * col * labels.count(blocks) <= 2 * len(labels) and min(row, col) >= 2
        if fills and labels.count([*blocks, *pair]) == len(labels):
            return list(pair)
    return []


def _counts(numbers: np.ndarray) -> bool:
    levels = np.unique(numbers)
    whole = np.isfinite(levels).all() and not (levels % 1).any()
    return bool(whole and 1 < len(levels) <= len(numbers) / 2 and np.median(np.diff(levels)) == 1)


def unnamed_places(view: TrialView) -> Iterator[Finding]:
    """Find the rows and columns, which may show whole plots, a Latin square or a lattice."""
    labels, roles = view.labels, view.roles
    if roles.places or roles.design:
        return
    pair = lattice_columns(labels, view.left_out, roles.blocks[:1])
    if named := labels.named(pair, usual.ROW_OR_COLUMN):
        evidence = f"'{pair[0]}' and '{pair[1]}' give each plot a place"
        sure = bool(labels.named(pair, usual.POSITIONS) or named[1:])
        yield Finding(named[0], dict(zip(("row", "col"), pair, strict=True)), evidence, sure)


def further_blocks(view: TrialView) -> Iterator[Finding]:
    """Find a column of replicates or of incomplete blocks that has no role."""
    labels, roles, treatment = view.labels, view.roles, view.treatment
    named = labels.named(view.left_out, usual.REPLICATES, usual.BLOCKS)
    for header in [*named, *possible_factors(labels, view.left_out)] if not roles.block else ():
        within = [*roles.blocks, header]
        if not labels.varies([header], roles.blocks) or not labels.varies(treatment, within):
            continue
        if not roles.replicate and _holds_each_once(labels, header, treatment):
            role, evidence = "replicate", f"each '{header}' holds every treatment, as replicates do"
            question = (
                f"{header}, if that holds the replicates. If it is a factor, list it in "
                "`treatment` instead. If the trial had no complete blocks, remove the key"
            )
        elif _may_be_blocks(view, header) or (header in named and not roles.replicate):
            role, evidence = "block", f"'{header}' groups the plots, as incomplete blocks do"
            question = f"{header}, if that holds incomplete blocks. If not, remove the key"
        else:
            continue
        yield Finding(header, {role: header}, evidence, False, question, view.p_of_groups(within))


def balanced_blocks(view: TrialView) -> Iterator[Finding]:
    """Find the blocks of a lattice, under any header."""
    labels, roles = view.labels, view.roles
    if roles.block or roles.places or not roles.replicate or labels.count([]) > 1:
        return
    plots = labels.codes(view.treatment), labels.codes([roles.replicate])
    for header in view.left_out:
        blocks = labels.codes([roles.replicate, header])
        if (
            _may_be_blocks(view, header)
            and chance_of_balance(*plots, blocks) < MAX_CHANCE_OF_BALANCE
        ):
            evidence = f"treatments share a '{header}' too seldom for chance, as in a lattice"
            p = view.p_of_groups([roles.replicate, header])
            yield Finding(header, {"block": header}, evidence, True, p=p)


def _holds_each_once(labels: PlotLabels, header: str, factors: list[str]) -> bool:
    once = labels.count([header, *factors]) > 0.9 * len(labels)
    return (once or bool(labels.named([header], usual.REPLICATES, usual.BLOCKS))) and (
        labels.irregularity(factors, [header]) <= 0.2
    )


def _may_be_blocks(view: TrialView, header: str) -> bool:
    """Say whether a column divides each replicate equally, and differently each time."""
    labels, replicate = view.labels, view.roles.blocks
    sizes = labels.sizes([*replicate, header])
    equal = np.median(sizes) >= 3 and (sizes == np.median(sizes)).mean() >= 0.8
    if not (equal and len(sizes) >= 2 * labels.count(replicate)):
        return False
    if not replicate:
        return labels.count([header, *view.treatment]) == len(labels)
    return labels.irregularity([header, *view.treatment], replicate) > 0.2


def lines_that_matter(view: TrialView) -> Iterator[Finding]:
    """Find rows and columns that differ greatly, within replicates that may have had no blocks."""
    labels, roles = view.labels, view.roles
    if roles.design or roles.block or not (roles.places and roles.replicate) or view.treatment[1:]:
        return
    lines = [[roles.replicate, header] for header in roles.places]
    if all(labels.count(own) > labels.count([roles.replicate]) for own in lines):
        evidence = "the rows and columns within the replicates differ greatly, as blocks may"
        p = view.p_of_groups(*lines) * 10
        yield Finding("", {"design": "row_column"}, evidence, p=p, margin=_MARGIN_OF_LINES)

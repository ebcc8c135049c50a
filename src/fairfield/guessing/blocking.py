"""The columns that hold a trial's replicates, blocks, main plots and plots."""

from dataclasses import dataclass

import numpy as np

from fairfield.guessing.guess import Guess
from fairfield.keys.section import OPEN
from fairfield.reading.parse.headers import matching
from fairfield.reading.parse.plot_labels import PlotLabels
from fairfield.reading.parse.recurring import possible_factors
from fairfield.shared.errors import listed
from fairfield.shared.usual_headers import BLOCKS, MAIN_PLOTS, PLOTS, REPLICATES, SUBPLOTS

# A block with this share of the treatments is complete but for lost plots.
_COMPLETE = 0.7


@dataclass(frozen=True)
class PlotGrouping:
    """How a trial's plots are grouped. Each list is of headers, and may be empty.

    Attributes:
        factors: From those of the largest plots to the smallest, as far as ``strata`` show.
        strata: For each kind of larger plot, the headers that mark one within a replicate.
        plot: The plot, where each has several lines.
    """

    factors: list[str]
    replicate: list[str]
    block: list[str]
    strata: list[list[str]]
    plot: list[str]


def named_replicate(labels: PlotLabels, headers: list[str]) -> list[str]:
    """Return the first column that is named as a replicate or a block, if any."""
    named = matching(headers, REPLICATES, BLOCKS)
    return [header for header in named if labels.varies([header]) and labels.is_filled(header)][:1]


def blocking_of(labels: PlotLabels, headers: list[str], factors: list[str]) -> PlotGrouping:
    named = matching(headers, REPLICATES, BLOCKS)
    named = [h for h in named if labels.varies([h]) and labels.is_filled(h)]
    replicate = [h for h in named if labels.completeness(factors, [h]) >= _COMPLETE][:1]
    strata: list[list[str]] = []
    larger = matching(headers, MAIN_PLOTS, BLOCKS, PLOTS, SUBPLOTS)
    for header in (each for each in larger if each not in replicate):
        outer = strata[-1] if strata else []
        # A subplot may be numbered anew in each main plot.
        for unit in ([header], [*outer, header]):
            whole = _constant_in(labels, factors, [*replicate, *unit])
            known = _constant_in(labels, factors, [*replicate, *outer]) if outer else []
            if 0 < len(whole) < len(factors) and whole != known:
                strata.append(unit)
                break
    in_strata = {header for unit in strata for header in unit}
    block = [h for h in matching(named, BLOCKS) if h not in in_strata]
    block = [h for h in block if labels.varies([h], within=replicate)][:1]
    plot = [h for h in matching(headers, PLOTS) if _has_subsamples(labels, factors, replicate, h)]
    held = [_constant_in(labels, factors, [*replicate, *unit]) for unit in strata]
    ordered = sorted(factors, key=lambda factor: -sum(factor in each for each in held))
    return PlotGrouping(ordered, replicate, block, strata, plot[:1])


def _constant_in(labels: PlotLabels, factors: list[str], unit: list[str]) -> list[str]:
    return [factor for factor in factors if not labels.varies([factor], within=unit)]


def _has_subsamples(
    labels: PlotLabels, factors: list[str], replicate: list[str], plot: str
) -> bool:
    unit = [*replicate, plot]
    several = labels.is_filled(plot) and labels.count(unit) < 0.8 * len(labels)
    return several and not labels.varies(factors, within=unit)


def write_blocking(found: Guess, labels: PlotLabels, headers: list[str], own: PlotGrouping) -> None:
    """Put the blocking in `columns`, and ask where a further column may be part of it."""
    for role, taken in (("replicate", own.replicate), ("block", own.block), ("plot", own.plot)):
        if taken:
            found.columns[role] = taken[0]
    unnamed = possible_factors(labels, [h for h in headers if h not in own.factors])
    if own.replicate and not own.block:
        if blocks := [h for h in unnamed if _may_be_blocks(labels, h, own)]:
            found.others["block"] = blocks
            question = f"{listed(blocks)}, if that holds incomplete blocks. If not, remove the key"
            found.ask("columns.block", OPEN, question)
    elif not (own.replicate or own.block):
        partial = matching(named_replicate(labels, headers), REPLICATES)
        even = [h for h in unnamed if _holds_each_once(labels, h, own.factors)]
        if candidates := [*partial, *even]:
            found.others["replicate"] = candidates
            question = (
                f"{listed(candidates)}, if that holds the replicates. If it is a factor, list it "
                "in `treatment` instead. If the trial had no complete blocks, remove the key"
            )
            found.ask("columns.replicate", OPEN, question)


def _holds_each_once(labels: PlotLabels, header: str, factors: list[str]) -> bool:
    once = labels.count([header, *factors]) > 0.9 * len(labels)
    return once and labels.irregularity(factors, [header]) <= 0.2


def _may_be_blocks(labels: PlotLabels, header: str, own: PlotGrouping) -> bool:
    """Say whether a column divides each replicate equally, and differently each time."""
    sizes = labels.sizes([*own.replicate, header])
    equal = np.median(sizes) >= 3 and (sizes == np.median(sizes)).mean() >= 0.8
    divides = len(sizes) >= 2 * labels.count(own.replicate)
    return bool(
        equal and divides and labels.irregularity([header, *own.factors], own.replicate) > 0.2
    )

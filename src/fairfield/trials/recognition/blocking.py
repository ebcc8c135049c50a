"""The columns that are named as a trial's replicates, blocks, main plots and plots."""

from dataclasses import dataclass

from fairfield.shared.usual_headers import BLOCKS, MAIN_PLOTS, PLOTS, REPLICATES, SUBPLOTS
from fairfield.trials.recognition.plot_labels import PlotLabels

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
    named = labels.named(headers, REPLICATES, BLOCKS)
    return [header for header in named if labels.varies([header]) and labels.is_filled(header)][:1]


def blocking_of(labels: PlotLabels, headers: list[str], factors: list[str]) -> PlotGrouping:
    named = labels.named(headers, REPLICATES, BLOCKS)
    named = [h for h in named if labels.varies([h]) and labels.is_filled(h)]
    replicate = [h for h in named if labels.completeness(factors, [h]) >= _COMPLETE][:1]
    strata: list[list[str]] = []
    larger = labels.named(headers, MAIN_PLOTS, BLOCKS, PLOTS, SUBPLOTS)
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
    block = [h for h in labels.named(named, BLOCKS) if h not in in_strata]
    block = [h for h in block if labels.varies([h], within=replicate)][:1]
    plot = [
        h for h in labels.named(headers, PLOTS) if _has_subsamples(labels, factors, replicate, h)
    ]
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

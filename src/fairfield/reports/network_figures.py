"""The entries by their trials, and what more trials would gain."""

import numpy as np
import pandas as pd

from fairfield.reports.canvas import COLOURS, INK, RED, Picture, colour_bar, new_axes
from fairfield.shared.words import shortened
from fairfield.storage.tables import Tables
from fairfield.trials.networks.analysis import NetworkAnalysis
from fairfield.trials.networks.planning import PlannedNetwork

_NAMED_ENTRIES, _NAMED_TRIALS, _LONGEST_NAME, _CURVES = 70, 40, 18, 4


def by_environment(tables: Tables) -> pd.DataFrame:
    """Return the means, with a row for each entry from the best, and a column for each trial."""
    wide = tables["environment_means"].pivot(
        index="treatment", columns="environment", values="estimate"
    )
    ranked = NetworkAnalysis.from_tables(tables).ranked
    return wide.loc[ranked.treatment, tables["environments"].query("used").environment]


def entries_by_sites(tables: Tables) -> Picture:
    wide = by_environment(tables)
    scores = (wide - wide.mean()) / wide.std()
    caption = "Each entry's mean in each trial, in standard deviations from that trial's mean. The "
    caption += "best entries are at the top, and grey cells were not sown."
    picture, axes = new_axes("entries_by_sites", caption, "", "")
    axes.set_facecolor("0.75")
    image = axes.imshow(scores, "RdBu", vmin=-2.5, vmax=2.5, aspect="auto", interpolation="none")
    for axis, names, most in (
        (axes.xaxis, wide.columns, _NAMED_TRIALS),
        (axes.yaxis, wide.index, _NAMED_ENTRIES),
    ):
        shown = np.arange(0, len(names), -(-len(names) // most))
        axis.set_ticks(shown, shortened(names[shown], _LONGEST_NAME), size=6)
    axes.tick_params("x", labelrotation=90)
    colour_bar(axes, image, "standard deviations")
    # In inches. The names of the trials stand upright below the cells.
    cells = float(np.clip(0.7 + 0.11 * len(wide), 3, 8.5))
    below = 0.3 + 0.06 * max(map(len, shortened(wide.columns, _LONGEST_NAME)))
    picture.figure.set_figheight(cells + below)
    box, bottom = axes.get_position(), below / (cells + below)
    axes.set_position((box.x0, bottom, box.width, box.y1 - bottom))
    return picture


def gain_against_cost(tables: Tables) -> Picture:
    planned = PlannedNetwork.from_tables(tables)
    table, best, plan = planned.allocations, planned.best, planned.terms
    key, label = "gain", "expected gain"
    if plan.difference > 0 or not best.gain:
        key, label = "detectable_difference", "difference that is detected"
    caption = "What more trials would buy. Each dot is one more trial, and the plan is ringed."
    picture, axes = new_axes("gain_against_cost", caption, "cost", label)
    by_sites = table.sites.max() > 1
    shown = table[(table.years == best.years) | (not by_sites)]
    counts = sorted({*shown.replications.unique()[: _CURVES - 1], best.replications})
    for colour, count in zip(COLOURS, counts, strict=False):
        own = shown[shown.replications == count].sort_values("cost")
        axes.plot(own.cost, own[key], ".-", color=colour, label=f"{count} replications")
        if key == "gain" and count == best.replications:
            axes.fill_between(
                own.cost, own.gain_lower, own.gain_upper, color=colour, alpha=0.15, lw=0
            )
            picture.caption += " The band holds its gain with a chance of 90%."
    axes.scatter(best.cost, getattr(best, key), 130, "none", edgecolors=RED, lw=1.8, zorder=4)
    if np.isfinite(plan.budget) and plan.budget < 2 * shown.cost.max():
        axes.axvline(plan.budget, color=INK, lw=0.8)
        picture.caption += " The upright line is the budget."
    axes.set(xlim=(0, min(3 * best.cost, 1.05 * axes.get_xlim()[1])), ylim=(0, None))
    axes.locator_params("x", nbins=5, prune="upper")
    if plan.replicated:
        axes.legend()
    return picture

"""The report on trials at several sites and in several years."""

import math
import re
from functools import partial

import numpy as np
import pandas as pd

from fairfield.reports import network_answer as words
from fairfield.reports.canvas import COLOURS, INK, RED, Picture, colour_bar, new_axes
from fairfield.reports.gallery import Gallery, Page, Report, drawn
from fairfield.reports.handouts import HANDOUTS
from fairfield.reports.legends import add_legend
from fairfield.reports.pages import render
from fairfield.reports.planning_page import left_out
from fairfield.reports.terms import explained
from fairfield.shared.words import shortened
from fairfield.storage.export import csv_text, workbook_bytes, zipped
from fairfield.storage.tables import Tables
from fairfield.trials.networks.analysis import NetworkAnalysis
from fairfield.trials.networks.planning import NetworkAllocation, PlannedNetwork

_NAMED_ENTRIES, _NAMED_TRIALS, _LONGEST_NAME, _CURVES = 70, 40, 18, 4
# Of more entries or trials, the page shows only so many, and the workbook has them all.
_ENTRIES, _TRIALS, _RIVALS = 300, 12, 6
_ODD = re.compile(r"\W+")
_HEADERS = {
    "treatment": "entry",
    "blue": "BLUE",
    "standard_error": "its standard error",
    "blup": "BLUP",
    "blup_standard_error": "its error of prediction",
    "environments": "trials",
    "is_check": "check",
    "percent_of_check": "% of checks",
    "interaction_sd": "spread",
}


def _gallery(tables: Tables) -> Gallery:
    return {way.__name__: partial(way, tables) for way in (entries_by_sites, gain_against_cost)}


def _report(name: str, tables: Tables) -> Report:
    result, plan = NetworkAnalysis.from_tables(tables), PlannedNetwork.from_tables(tables)
    pictures, entries, wide = drawn(tables), result.ranked, _by_environment(tables)
    files, record = _files(tables, entries, wide), tables["network_record"]
    network = result.summary
    page = render(
        "network",
        title=name,
        network=network,
        doubt=result.doubt,
        findings=words.findings(result),
        plan_in_words=words.plan_in_words(plan, network),
        plot_size=words.plot_size_in_words(plan),
        allocation_in_words=words.allocation_in_words,
        amount=partial(words.amount, network=network),
        entries=list(entries.head(_ENTRIES).itertuples()),
        entry_count=len(entries),
        has=lambda column: bool(entries[column].notna().any()),
        error=entries.standard_error.median(),
        by_trial=wide if wide.shape[1] <= _TRIALS else wide.iloc[:, :0],
        trials=list(tables["environments"].itertuples()),
        components=list(tables["variance_components"].dropna(subset="variance").itertuples()),
        plan=plan.terms,
        best=plan.best,
        rivals=NetworkAllocation.rows_of(_rivals(plan)),
        pictures={picture.name: picture for picture in pictures},
        files={file: HANDOUTS[file] for file in files},
        warnings=tables.warnings,
        detected=list(record.text[record.kind == "detected"]),
        left_out=left_out(record),
        combined=None,
    )
    return Report(explained(page), pictures, files)


def _rivals(plan: PlannedNetwork) -> pd.DataFrame:
    """Return the plan, and the most precise within its budget for other replications and years."""
    table, best, budget = plan.allocations, plan.best, plan.terms.budget
    limit = max(best.cost, budget) if math.isfinite(budget) else best.cost
    within = table[table.cost <= limit * (1 + 1e-9)].sort_values(
        ["recommended", "sed"], ascending=[False, True]
    )
    return within.drop_duplicates(["years", "replications"]).head(_RIVALS)


def _files(tables: Tables, entries: pd.DataFrame, wide: pd.DataFrame) -> dict[str, bytes]:
    ranking = entries.dropna(axis=1, how="all").set_index("treatment", drop=False)
    sheets = {
        "entries": pd.concat([ranking.rename(columns=_HEADERS), wide], axis=1),
        "trials": tables["environments"].drop(columns=["error_at_half", "error_at_double"]),
        "variance components": tables["variance_components"],
        "allocations": tables["allocations"],
    }
    files = {"entries_by_sites.xlsx": workbook_bytes(sheets)}
    if len(books := tables["site_books"].assign(value="")):
        each = {
            f"{number:02d}_{_ODD.sub('_', str(site))[:40]}_{year}.csv": _sheet(own)
            for number, ((site, year), own) in enumerate(
                books.groupby(["site", "year"], sort=False), 1
            )
        }
        files |= {"field_books.csv": _sheet(books), "field_books.zip": zipped(each)}
    return files


def _sheet(book: pd.DataFrame) -> bytes:
    return csv_text(book).encode("utf-8-sig")


def _by_environment(tables: Tables) -> pd.DataFrame:
    """Return the means, with a row for each entry from the best, and a column for each trial."""
    wide = tables["environment_means"].pivot(
        index="treatment", columns="environment", values="estimate"
    )
    ranked = NetworkAnalysis.from_tables(tables).ranked
    return wide.loc[ranked.treatment, tables["environments"].query("used").environment]


def entries_by_sites(tables: Tables) -> Picture:
    wide = _by_environment(tables)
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
        add_legend(axes)
    return picture


PAGE = Page(_gallery, _report, ["entries_by_sites", "gain_against_cost"])

"""The report on trials at several sites and in several years."""

import math
import re
from functools import partial

import pandas as pd

from fairfield.reports import network_answer as words
from fairfield.reports.gallery import Gallery, Page, Report, drawn
from fairfield.reports.handouts import HANDOUTS
from fairfield.reports.network_figures import by_environment, entries_by_sites, gain_against_cost
from fairfield.reports.pages import render
from fairfield.reports.planning_page import left_out
from fairfield.reports.terms import explained
from fairfield.storage.export import csv_text, workbook_bytes, zipped
from fairfield.storage.tables import Tables
from fairfield.trials.networks.analysis import NetworkAnalysis
from fairfield.trials.networks.planning import NetworkAllocation, PlannedNetwork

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
    pictures, entries, wide = drawn(tables), result.ranked, by_environment(tables)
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


PAGE = Page(_gallery, _report, ["entries_by_sites", "gain_against_cost"])

"""Analyse a harvested trial under each model, and choose one."""

import pandas as pd

from fairfield.config.sections import ComparisonSettings
from fairfield.keys.table import TableKeys
from fairfield.storage.tables import Tables
from fairfield.trials.analysis.brief import ComparisonBrief
from fairfield.trials.analysis.comparison import compare_treatments

_DESIGN_COLUMNS = ("row", "col", "replicate", "block", "plot", "site", "year", "visit", "out_of")


def comparison(
    tables: Tables,
    source: TableKeys,
    settings: ComparisonSettings,
    checks: list[str],
    alpha: float,
    in_a_network: bool,
) -> dict[str, pd.DataFrame]:
    brief = comparison_brief(source, settings, checks, alpha, in_a_network)
    return compare_treatments(tables["observations"], tables.field, brief).to_tables()


def comparison_brief(
    source: TableKeys,
    settings: ComparisonSettings,
    checks: list[str],
    alpha: float,
    in_a_network: bool,
) -> ComparisonBrief:
    prices = settings.prices
    headers = source.columns.model_dump(include=set(_DESIGN_COLUMNS), exclude_none=True)
    return ComparisonBrief(
        " × ".join(source.factors) or "treatment",
        headers | ({"visit": "visit"} if source.visit_columns else {}),
        settings.design,
        settings.strata,
        settings.whole_plots,
        settings.model,
        checks,
        settings.lower_is_better("".join(source.value_columns)),
        alpha,
        settings.rate,
        price_ratio=prices.input / prices.crop if prices else None,
        randomized_by_us=bool(source.field_book),
        in_strips=source.in_strips,
        in_a_network=in_a_network,
        value="".join(source.value_columns),
        visits=settings.visits,
        contrasts=settings.contrasts,
        settled=source.settled_columns,
    )

"""Carry each point model to other supports and fields."""

import pandas as pd

from fairfield.config.hypotheses import Hypothesis, default_hypotheses
from fairfield.config.sections import RegularizationSettings
from fairfield.geostatistics.models.hypothesis import COMBINED
from fairfield.geostatistics.support.aggregation import aggregated_tables
from fairfield.geostatistics.support.change import (
    RIVALS_DRAWN,
    curve_table,
    field_size_table,
    support_table,
    target_supports,
)
from fairfield.storage.tables import Tables


def regularization(
    tables: Tables, settings: RegularizationSettings, method: str, hypotheses: dict[str, Hypothesis]
) -> dict[str, pd.DataFrame]:
    field, models, fits = tables.field, tables.models, tables["point_models"]
    rules = dict(zip(fits.hypothesis, fits.shorten, strict=True))
    asked = None if settings.supports is None else [size.rectangle for size in settings.supports]
    supports, others = target_supports(field, asked), [size.rectangle for size in settings.domains]
    statistics, curves, classes = aggregated_tables(field, tables.grid, tables["events"], supports)
    declared, empirical = _declared(hypotheses, field.gridded), tables["empirical_variogram"]
    best = fits.sort_values("rank").hypothesis[: len(declared) + RIVALS_DRAWN + 1]
    drawn = {COMBINED, *declared, *best}
    modelled = curve_table(models, rules, field, supports, method, empirical, drawn)
    modelled["declared"] = modelled.hypothesis.isin(declared)
    return {
        "regularized_variograms": modelled,
        "supports": support_table(models, rules, field, tables.domain, supports, method),
        "field_sizes": field_size_table(models, field, supports, others, method),
        "aggregated": statistics,
        "aggregated_variograms": curves,
        "histograms": classes,
    }


def _declared(hypotheses: dict[str, Hypothesis], gridded: bool) -> list[str]:
    """Name the hypotheses that the user declared or listed: all but a whole default set."""
    default = {name: own.model_dump() for name, own in default_hypotheses(gridded).items()}
    if not default.keys() <= hypotheses.keys():
        return list(hypotheses)
    return [name for name, own in hypotheses.items() if own.model_dump() != default.get(name)]

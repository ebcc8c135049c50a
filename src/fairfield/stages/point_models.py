"""Deduce the point model of each hypothesis, and rank them."""

import pandas as pd

from fairfield.config.hypotheses import Hypothesis
from fairfield.geostatistics.fitting.evidence import Evidence
from fairfield.geostatistics.fitting.point_models import fit_point_models
from fairfield.geostatistics.sources import SampleSource
from fairfield.geostatistics.variography.empirical import StoredVariography
from fairfield.storage.tables import Tables


def point_models(
    tables: Tables,
    hypotheses: dict[str, Hypothesis],
    fit: str,
    method: str,
    seed: int,
    has_drift: bool,
) -> dict[str, pd.DataFrame]:
    stated = {name: keys.as_hypothesis(fit) for name, keys in hypotheses.items()}
    return fit_point_models(stated, evidence_in(tables, seed, has_drift), method).to_tables()


def evidence_in(tables: Tables, seed: int, has_drift: bool) -> Evidence:
    empirical = StoredVariography.from_tables(tables)
    # A plan's second opinion has no such table, and only one source.
    sources = SampleSource.rows_of(tables.get("sources", pd.DataFrame()))
    points = tables["observations"] if has_drift else tables.points
    return Evidence(
        tables.field, tables.domain, tables.grid, points, empirical, seed, sources, has_drift
    )

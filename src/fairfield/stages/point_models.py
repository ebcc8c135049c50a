"""Deduce the point model of each hypothesis, and rank them."""

import pandas as pd

from fairfield.config.hypotheses import Hypothesis
from fairfield.geostatistics.fitting.evidence import Evidence
from fairfield.geostatistics.fitting.point_models import fit_point_models
from fairfield.geostatistics.variography.empirical import StoredVariography
from fairfield.storage.tables import Tables


def point_models(
    tables: Tables, hypotheses: dict[str, Hypothesis], fit: str, method: str, seed: int
) -> dict[str, pd.DataFrame]:
    stated = {name: keys.as_hypothesis(fit) for name, keys in hypotheses.items()}
    return fit_point_models(stated, evidence_in(tables, seed), method).to_tables()


def evidence_in(tables: Tables, seed: int) -> Evidence:
    empirical = StoredVariography.from_tables(tables)
    return Evidence(tables.field, tables.domain, tables.grid, tables.points, empirical, seed)

"""Deduce the point model of each hypothesis, and rank them."""

import pandas as pd

from fairfield.config.hypotheses import Hypothesis
from fairfield.fitting.conditioning import grid_sample, likelihood_sample
from fairfield.fitting.evidence import Evidence
from fairfield.fitting.point_models import point_model_tables
from fairfield.results.tables import Tables
from fairfield.seeds import generator


def point_models(
    tables: Tables, hypotheses: dict[str, Hypothesis], fit: str, method: str, seed: int
) -> dict[str, pd.DataFrame]:
    field, draws = tables.field, generator(seed, "likelihood sample")
    if field.gridded:
        sample = grid_sample(tables.grid, field, draws)
    else:
        sample = likelihood_sample(tables.points, field, draws)
    variograms = tables["empirical_variogram"], tables["variogram_map"]
    evidence = Evidence(field, tables.domain, tables.grid, sample, *variograms)
    stated = {name: keys.as_hypothesis(fit) for name, keys in hypotheses.items()}
    models, structures = point_model_tables(stated, evidence, method)
    return {"point_models": models, "structures": structures}

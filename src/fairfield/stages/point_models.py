"""Deduce the point model of each hypothesis, and rank them."""

import pandas as pd

from fairfield.config.hypotheses import Hypothesis
from fairfield.geostatistics.fitting.conditioning import grid_sample, likelihood_sample
from fairfield.geostatistics.fitting.evidence import Evidence
from fairfield.geostatistics.fitting.point_models import point_model_tables
from fairfield.shared.seeds import generator
from fairfield.storage.tables import Tables


def point_models(
    tables: Tables, hypotheses: dict[str, Hypothesis], fit: str, method: str, seed: int
) -> dict[str, pd.DataFrame]:
    field, draws = tables.field, generator(seed, "likelihood sample")
    if field.gridded:
        sample = grid_sample(tables.grid, field, draws)
    else:
        sample = likelihood_sample(tables.points, field, draws)
    variograms = tables["empirical_variogram"], tables["variogram_map"]
    evidence = Evidence(field, tables.domain, tables["observed_blocks"], sample, *variograms)
    stated = {name: keys.as_hypothesis(fit) for name, keys in hypotheses.items()}
    models, structures = point_model_tables(stated, evidence, method)
    return {"point_models": models, "structures": structures}

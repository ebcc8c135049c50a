"""On a grid, find the best model that a person can write down."""

import pandas as pd

from fairfield.config.hypotheses import Hypothesis
from fairfield.geostatistics.fitting.point_models import fit_single_models
from fairfield.stages.point_models import evidence_in
from fairfield.storage.files import not_applicable
from fairfield.storage.tables import Tables


def single_model(
    tables: Tables,
    hypotheses: dict[str, Hypothesis],
    fit: str,
    method: str,
    seed: int,
    has_drift: bool,
) -> dict[str, pd.DataFrame]:
    stated = {name: keys.as_hypothesis(fit) for name, keys in hypotheses.items()}
    if (found := fit_single_models(stated, evidence_in(tables, seed, has_drift), method)) is None:
        return {"single_models": not_applicable(), "single_structures": not_applicable()}
    made = found.to_tables()
    return {"single_models": made["point_models"], "single_structures": made["structures"]}

"""Simulate and fit one share of a scale-triplet study."""

import pandas as pd

from fairfield.config.studies import Study
from fairfield.geostatistics.models.structure import Structure
from fairfield.geostatistics.scales.study import simulate_batches


def scale_triplet_part(study: Study, part: int, seed: int) -> dict[str, pd.DataFrame]:
    structure = Structure(study.model, shape=study.smoothness)
    parameters = sorted(set(study.parameters))
    return simulate_batches(study.shares[part], structure, parameters, study.methods, seed)

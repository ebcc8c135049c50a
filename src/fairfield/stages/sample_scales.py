"""Judge the spacing, extent and support of the sample, and the bias that they give its fit."""

import pandas as pd

from fairfield.geostatistics.scales.bias import bias_table
from fairfield.geostatistics.scales.triplet import reference_hypothesis, triplet_table
from fairfield.storage.files import not_applicable
from fairfield.storage.tables import Tables


def sample_scales(
    tables: Tables, corrects_bias: bool, realizations: int, seed: int
) -> dict[str, pd.DataFrame]:
    field, triplet, bias = tables.field, not_applicable(), not_applicable()
    if "structures" in tables:
        triplet = triplet_table(field, tables.models, tables, seed)
    if corrects_bias and field.observations:
        reference = tables.models[reference_hypothesis(tables["point_models"])]
        bias = bias_table(field, tables["observations"], reference, realizations, seed)
    return {"scale_triplet": triplet, "bias_correction": bias}

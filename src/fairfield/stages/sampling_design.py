"""Relate kriging error to spacing, and judge the scales of the sample."""

import pandas as pd

from fairfield.config.sections import SamplingSettings
from fairfield.results.tables import Tables
from fairfield.sampling.bias import bias_table
from fairfield.sampling.grid_tables import Grids
from fairfield.sampling.triplet import reference_hypothesis, triplet_table


def sampling_design(
    tables: Tables, settings: SamplingSettings, seed: int
) -> dict[str, pd.DataFrame]:
    field, models, pattern = tables.field, tables.models, settings.pattern
    chosen = {name: models[name] for name in settings.hypotheses}
    block = settings.block.rectangle if settings.block else None
    grids = Grids(field, chosen, settings.neighbours, settings.aspect, block)
    bias = pd.DataFrame({"note": pd.Series(dtype="str")})
    if settings.bias_correction and field.observations:
        reference = models[reference_hypothesis(tables["point_models"])]
        bias = bias_table(field, tables["observations"], reference, settings.realizations, seed)
    return {
        "kriging_variances": grids.variances(settings.spacings),
        "sampling_plans": grids.plans(settings.standard_error),
        "kriging_weights": grids.weights([at.x for at in pattern], [at.y for at in pattern]),
        "scale_triplet": triplet_table(field, models, tables, seed),
        "bias_correction": bias,
    }

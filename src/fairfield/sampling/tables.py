"""The sampling-design stage: a dataset's kriging variances, grid plans and scale triplet."""

import math
from collections.abc import Mapping
from dataclasses import asdict, fields

import numpy as np
import pandas as pd

from fairfield.config.sections import SamplingSettings
from fairfield.field import Field
from fairfield.models.variogram import Variogram
from fairfield.sampling.kriging import grid_kriging_variance, ordinary_kriging
from fairfield.sampling.spacing import GridPlan, samples_needed, spacing_range, widest_spacing
from fairfield.sampling.triplet import reference_hypothesis, triplet_table
from fairfield.support.dispersion import dispersion_variance


def sampling_tables(
    field: Field,
    models: Mapping[str, Variogram],
    tables: Mapping[str, pd.DataFrame],
    settings: SamplingSettings,
    seed: int,
) -> dict[str, pd.DataFrame]:
    """Each future sample is taken to have the support of the dataset's unit."""
    chosen = {name: models[name] for name in settings.hypotheses}
    bias = pd.DataFrame({"note": pd.Series(dtype="str")})
    if settings.bias_correction and field.observations:
        from fairfield.sampling.bias import bias_table

        reference = models[reference_hypothesis(tables["point_models"])]
        bias = bias_table(field, tables["observations"], reference, settings.realizations, seed)
    return {
        "kriging_variances": _variances(field, chosen, settings),
        "sampling_plans": _plans(field, chosen, settings),
        "kriging_weights": _weights(field, chosen, settings),
        "scale_triplet": triplet_table(field, models, tables, seed),
        "bias_correction": bias,
    }


def _variances(
    field: Field, models: Mapping[str, Variogram], settings: SamplingSettings
) -> pd.DataFrame:
    closest, widest = spacing_range(field.extent, field.unit, settings.aspect, 0.01)
    usual = [
        float(f"{s:.2g}") for s in np.geomspace(1.05 * closest, max(widest / 2, 2 * closest), 8)
    ]
    block, rows = settings.block_rectangle, []
    for name, model in models.items():
        sill = dispersion_variance(model, field.unit) if model.has_sill else math.nan
        for count in settings.neighbours:
            for step in settings.spacings or dict.fromkeys(usual):
                pitch = (step, step * settings.aspect)
                variance = grid_kriging_variance(
                    model, pitch, count, block=block, support=field.unit
                )
                errors = (variance, math.sqrt(variance), variance / sill if sill else math.nan)
                rows.append((name, count, *pitch, samples_needed(field.extent, *pitch), *errors))
    grid = ["hypothesis", "neighbours", "spacing_x", "spacing_y", "samples"]
    table = pd.DataFrame(rows, columns=[*grid, "variance", "standard_error", "standardized"])
    target = block or field.unit
    return table.assign(width=target.width, height=target.height)


def _plans(
    field: Field, models: Mapping[str, Variogram], settings: SamplingSettings
) -> pd.DataFrame:
    block = settings.block_rectangle
    rows = []
    for name, model in models.items():
        for count in settings.neighbours:
            for target in settings.standard_error:
                plan = widest_spacing(
                    model,
                    target,
                    field.extent,
                    count,
                    aspect=settings.aspect,
                    block=block,
                    support=field.unit,
                )
                rows.append((name, count, target, *asdict(plan).values()))
    columns = ["hypothesis", "neighbours", "target", *(each.name for each in fields(GridPlan))]
    texts = dict.fromkeys(("hypothesis", "status", "note"), "str")
    return pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(columns, "float64") | texts)


def _weights(
    field: Field, models: Mapping[str, Variogram], settings: SamplingSettings
) -> pd.DataFrame:
    block = settings.block_rectangle
    x, y = [place.x for place in settings.pattern], [place.y for place in settings.pattern]
    rows = []
    for name, model in models.items() if x else ():
        found = ordinary_kriging(model, x, y, block=block, support=field.unit)
        rows += [
            (name, *sample, found.variance) for sample in zip(x, y, found.weights, strict=True)
        ]
    types = {"hypothesis": "str"} | dict.fromkeys(("x", "y", "weight", "variance"), "float64")
    return pd.DataFrame(rows, columns=list(types)).astype(types)

"""Relate the kriging error to the spacing of a grid, and find the spacing for each target."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from fairfield.config.sections import Relative, SamplingSettings
from fairfield.geostatistics.kriging.grid_tables import Grids
from fairfield.geostatistics.kriging.spacing import GridPlan
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.shared.errors import InputError, suggestion
from fairfield.shared.field import Field
from fairfield.storage.files import not_applicable
from fairfield.storage.tables import Tables
from fairfield.surveys.area import Area
from fairfield.surveys.mapping import GridKriging, rotated_variogram, variogram_inflation
from fairfield.trials.brief import BEST

USUAL_TARGET = Relative(percent=10)
# A grid along x is the easier to lay out, so a turned one must have this much more room a sample.
_WORTH_A_TURN = 1.03


def kriging_grids(
    tables: Tables, settings: SamplingSettings, for_a_map: bool, seed: int
) -> dict[str, pd.DataFrame]:
    if "structures" not in tables:
        names = ("kriging_variances", "sampling_plans", "kriging_weights")
        return dict.fromkeys(names, not_applicable())
    field, models, pattern = tables.field, tables.models, settings.pattern
    for name in (name for name in settings.hypotheses if name not in models):
        problem = f"`sampling.hypotheses` names '{name}', which this dataset lacks."
        raise InputError(f"{problem} {suggestion(name, models)}")
    chosen = {name: models[name] for name in settings.hypotheses}
    block = settings.block.rectangle if settings.block else None
    grids = Grids(field, chosen, settings.neighbours, settings.aspect, block)
    targets = settings.standard_error or [USUAL_TARGET] * for_a_map
    errors = [_in_values(target, field) for target in targets]
    if for_a_map:
        plans = _map_plans(tables, grids, settings, errors, seed)
    else:
        plans = _plans(grids, lambda: Area(tables.area), settings.statistic, errors, seed)
    return {
        "kriging_variances": grids.variances(settings.spacings),
        "sampling_plans": plans,
        "kriging_weights": grids.weights([at.x for at in pattern], [at.y for at in pattern]),
    }


def allowance_of(tables: Tables, hypothesis: str) -> float:
    """Return the factor by which a fitted variogram is raised, since it is only an estimate."""
    fitted = tables["point_models"].set_index("hypothesis").parameters[hypothesis] > 0
    return variogram_inflation(tables.field.observations) if fitted else 1.0


def mapper_of(tables: Tables, settings: SamplingSettings) -> GridKriging:
    """Return the kriging that the settings ask for first, on a grid along x."""
    first, block = settings.hypotheses[0], settings.block.rectangle if settings.block else None
    model = tables.models[first].scaled(allowance_of(tables, first))
    return GridKriging(
        Area(tables.area), model, settings.neighbours[0], settings.aspect, tables.field.unit, block
    )


def _plans(
    grids: Grids, area: Callable[[], Area], statistic: str, errors: list[float], seed: int
) -> pd.DataFrame:
    def over_the_area(model: Variogram, neighbours: int, target: float) -> GridPlan:
        mapper = GridKriging(area(), model, neighbours, grids.aspect, grids.field.unit, grids.block)
        return mapper.widest(target, statistic, seed)

    plans = grids.plans(errors, None if statistic == "max" else over_the_area)
    return plans.assign(
        statistic=pd.Series(statistic, plans.index, "str"), aspect=grids.aspect, grid_angle=0.0
    )


def _map_plans(
    tables: Tables, grids: Grids, settings: SamplingSettings, errors: list[float], seed: int
) -> pd.DataFrame:
    """Return the plans on the grid that takes the fewest samples, under the raised variograms."""
    models = {name: own.scaled(allowance_of(tables, name)) for name, own in grids.models.items()}
    asked = mapper_of(tables, settings)
    if settings.angle == BEST:
        mappers = asked.turns(stretch="aspect" not in settings.model_fields_set)
    else:
        mappers = [replace(asked, angle=float(settings.angle))]

    def plans(mapper: GridKriging) -> pd.DataFrame:
        turned = {name: rotated_variogram(model, mapper.angle) for name, model in models.items()}
        own = replace(grids, models=turned, aspect=mapper.aspect)
        found = _plans(own, lambda: mapper.on_its_axes.area, settings.statistic, errors, seed)
        return found.assign(grid_angle=mapper.angle)

    tried = list(map(plans, mappers))
    cells = [each.spacing_x.iloc[0] * each.spacing_y.iloc[0] for each in tried]
    preference = [_WORTH_A_TURN ** (not each.angle) for each in mappers]
    return tried[int(np.argmax(np.nan_to_num(cells) * preference))]


def _in_values(target: float | Relative, field: Field) -> float:
    if not isinstance(target, Relative):
        return target
    if not field.has_scale:
        raise InputError(
            "a target in percent needs a mean, and values that do not go below 0. Give "
            "`sampling.standard_error` in the unit of the values."
        )
    return field.from_percent(target.percent)

"""Plan the survey, relate kriging error to spacing, and judge the scales of the sample."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from fairfield.config.sections import Relative, SamplingSettings, SurveySettings
from fairfield.geostatistics.kriging.grid_tables import Grids
from fairfield.geostatistics.kriging.spacing import GridPlan
from fairfield.geostatistics.models.hypothesis import COMBINED
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.geostatistics.scales.bias import bias_table
from fairfield.geostatistics.scales.triplet import reference_hypothesis, triplet_table
from fairfield.shared.errors import InputError
from fairfield.shared.field import Field, Purpose
from fairfield.stages.storage.tables import Tables
from fairfield.surveys.area import Area
from fairfield.surveys.mapping import Mapper, seen_from, variogram_allowance
from fairfield.surveys.pilot import pilot_of
from fairfield.surveys.plans import for_a_map, for_a_mean, for_a_pilot, survey_tables
from fairfield.trials.brief import BEST

_USUAL_TARGET = Relative(percent=10)
# A grid along x is the easier to lay out, so a turned one must have this much more room a sample.
_WORTH_A_TURN = 1.03
_OF_A_VARIOGRAM = ["kriging_variances", "sampling_plans", "kriging_weights", "scale_triplet"]
_OF_A_VARIOGRAM += ["bias_correction"]


def sampling_design(
    tables: Tables,
    settings: SamplingSettings,
    survey: SurveySettings,
    pilot_samples: int,
    purpose: str,
    seed: int,
) -> dict[str, pd.DataFrame]:
    if purpose == Purpose.PILOT:
        # With no variogram, there is nothing for the tables of kriging to say.
        none = dict.fromkeys(_OF_A_VARIOGRAM, pd.DataFrame({"note": pd.Series(dtype="str")}))
        area, unit = Area(tables.area), tables.field.unit
        return none | for_a_pilot(area, tables.georeference, unit, pilot_samples, seed)
    field, models, pattern = tables.field, tables.models, settings.pattern
    chosen = {name: models[name] for name in settings.hypotheses}
    block = settings.block.rectangle if settings.block else None
    grids = Grids(field, chosen, settings.neighbours, settings.aspect, block)
    triplet = triplet_table(field, models, tables, seed)
    targets = settings.standard_error or [_USUAL_TARGET] * (purpose == Purpose.MAP)
    errors, planned = [_in_values(target, field) for target in targets], survey_tables()
    if purpose == Purpose.MAP:
        plans, mapper, allowance = _map_plans(tables, grids, settings, errors, seed)
        facts = {"mean": field.mean, "target_percent": getattr(targets[0], "percent", math.nan)}
        facts |= {
            "assumed": "" if settings.standard_error else "standard_error",
            "allowance": allowance,
        }
        planned = for_a_map(
            mapper, tables.georeference, plans.iloc[0], facts, settings.close_pairs, seed
        )
    else:
        plans = _plans(grids, lambda: Area(tables.area), settings.statistic, errors, seed)
    if purpose == Purpose.MEAN:
        planned = _mean(tables, triplet, survey, seed)
    return planned | {
        "kriging_variances": grids.variances(settings.spacings),
        "sampling_plans": plans,
        "kriging_weights": grids.weights([at.x for at in pattern], [at.y for at in pattern]),
        "scale_triplet": triplet,
        "bias_correction": _bias(tables, settings, seed),
    }


def _plans(
    grids: Grids, area: Callable[[], Area], statistic: str, errors: list[float], seed: int
) -> pd.DataFrame:
    def over_the_area(model: Variogram, neighbours: int, target: float) -> GridPlan:
        mapper = Mapper(area(), model, neighbours, grids.aspect, grids.field.unit, grids.block)
        return mapper.widest(target, statistic, seed)

    plans = grids.plans(errors, None if statistic == "max" else over_the_area)
    return plans.assign(statistic=pd.Series(statistic, plans.index, "str"))


def _map_plans(
    tables: Tables, grids: Grids, settings: SamplingSettings, errors: list[float], seed: int
) -> tuple[pd.DataFrame, Mapper, float]:
    """On the grid that takes the fewest samples, under variograms raised for their doubt."""
    field, fitted = tables.field, tables["point_models"].set_index("hypothesis").parameters > 0
    factors = {
        name: variogram_allowance(field.observations) if fitted[name] else 1.0
        for name in grids.models
    }
    models = {name: model.scaled(factors[name]) for name, model in grids.models.items()}
    first = settings.hypotheses[0]
    asked = Mapper(
        Area(tables.area),
        models[first],
        settings.neighbours[0],
        settings.aspect,
        field.unit,
        grids.block,
    )
    if settings.angle == BEST:
        mappers = asked.turns(stretch="aspect" not in settings.model_fields_set)
    else:
        mappers = [replace(asked, angle=float(settings.angle))]

    def plans(mapper: Mapper) -> pd.DataFrame:
        turned = {name: seen_from(model, mapper.angle) for name, model in models.items()}
        own = replace(grids, models=turned, aspect=mapper.aspect)
        return _plans(own, lambda: mapper.on_its_axes.area, settings.statistic, errors, seed)

    tried = list(map(plans, mappers))
    cells = [each.spacing_x.iloc[0] * each.spacing_y.iloc[0] for each in tried]
    best = int(
        np.argmax(np.nan_to_num(cells) * [_WORTH_A_TURN ** (not each.angle) for each in mappers])
    )
    return tried[best], mappers[best], factors[first]


def _in_values(target: float | Relative, field: Field) -> float:
    if not isinstance(target, Relative):
        return target
    if not field.has_scale:
        raise InputError(
            "a target in percent needs a mean, and values that do not go below 0. Give "
            "`sampling.standard_error` in the unit of the values."
        )
    return field.from_percent(target.percent)


def _mean(
    tables: Tables, triplet: pd.DataFrame, survey: SurveySettings, seed: int
) -> dict[str, pd.DataFrame]:
    field, fit = tables.field, tables["point_models"].set_index("hypothesis").loc[COMBINED]
    changed = field.transform != "none" or field.trend != "none"
    observed = tables["observations"]
    samples = (
        observed[["x", "y"]].assign(value=observed["measured" if changed else "value"]).dropna()
    )
    area, own = Area(tables.area), triplet[triplet.hypothesis == COMBINED]
    pilot = pilot_of(field, area, samples, len(tables["events"]), tables.models[COMBINED], fit, own)
    request = survey.request(pilot.mean)
    if math.isnan(request.laboratory_error):
        raise InputError(
            "there is no mean to take a percent of. Give `survey.laboratory_error` in the unit of "
            "the values."
        )
    return for_a_mean(
        area, tables.georeference, field.unit, samples, tables.grid, pilot, request, seed
    )


def _bias(tables: Tables, settings: SamplingSettings, seed: int) -> pd.DataFrame:
    if not (settings.bias_correction and tables.field.observations):
        return pd.DataFrame({"note": pd.Series(dtype="str")})
    reference = tables.models[reference_hypothesis(tables["point_models"])]
    return bias_table(tables.field, tables["observations"], reference, settings.realizations, seed)

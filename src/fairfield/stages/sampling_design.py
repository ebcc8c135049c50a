"""Plan the survey, relate kriging error to spacing, and judge the scales of the sample."""

import math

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
from fairfield.surveys.mapping import Mapper
from fairfield.surveys.pilot import pilot_of
from fairfield.surveys.plans import for_a_map, for_a_mean, survey_tables

_USUAL_TARGET = Relative(percent=10)


def sampling_design(
    tables: Tables, settings: SamplingSettings, survey: SurveySettings, purpose: str, seed: int
) -> dict[str, pd.DataFrame]:
    field, models, pattern = tables.field, tables.models, settings.pattern
    chosen = {name: models[name] for name in settings.hypotheses}
    block = settings.block.rectangle if settings.block else None
    grids = Grids(field, chosen, settings.neighbours, settings.aspect, block)
    triplet = triplet_table(field, models, tables, seed)

    def mapper(model: Variogram, neighbours: int) -> Mapper:
        return Mapper(Area(tables.area), model, neighbours, settings.aspect, field.unit, block)

    def over_the_area(model: Variogram, neighbours: int, target: float) -> GridPlan:
        return mapper(model, neighbours).widest(target, settings.statistic, seed)

    targets = settings.standard_error or [_USUAL_TARGET] * (purpose == Purpose.MAP)
    search = None if settings.statistic == "max" else over_the_area
    plans = grids.plans([_in_values(target, field) for target in targets], search)
    plans["statistic"] = pd.Series(settings.statistic, plans.index, "str")
    planned = survey_tables()
    if purpose == Purpose.MEAN:
        planned = _mean(tables, triplet, survey, seed)
    if purpose == Purpose.MAP:
        first = mapper(chosen[settings.hypotheses[0]], settings.neighbours[0])
        facts = {"mean": field.mean, "target_percent": getattr(targets[0], "percent", math.nan)}
        facts["assumed"] = "" if settings.standard_error else "standard_error"
        planned = for_a_map(
            first, tables.georeference, plans.iloc[0], facts, settings.close_pairs, seed
        )
    return planned | {
        "kriging_variances": grids.variances(settings.spacings),
        "sampling_plans": plans,
        "kriging_weights": grids.weights([at.x for at in pattern], [at.y for at in pattern]),
        "scale_triplet": triplet,
        "bias_correction": _bias(tables, settings, seed),
    }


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
    measured = tables["observations"]["measured" if changed else "value"].dropna().to_numpy()
    area, own = Area(tables.area), triplet[triplet.hypothesis == COMBINED]
    pilot = pilot_of(field, measured, len(tables["events"]), fit, own, area.size)
    request = survey.request(pilot.mean)
    if math.isnan(request.laboratory_error):
        raise InputError(
            "there is no mean to take a percent of. Give `survey.laboratory_error` in the unit of "
            "the values."
        )
    where, model = tables.georeference, tables.models[COMBINED]
    return for_a_mean(area, where, field.unit, model, pilot, request, seed)


def _bias(tables: Tables, settings: SamplingSettings, seed: int) -> pd.DataFrame:
    if not (settings.bias_correction and tables.field.observations):
        return pd.DataFrame({"note": pd.Series(dtype="str")})
    reference = tables.models[reference_hypothesis(tables["point_models"])]
    return bias_table(tables.field, tables["observations"], reference, settings.realizations, seed)

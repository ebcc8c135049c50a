"""Plan the survey that the purpose asks for, and place its samples."""

import math
from dataclasses import replace
from pkgutil import resolve_name
from typing import NamedTuple

import pandas as pd

from fairfield.config.purposes import purposes
from fairfield.config.sections import PilotSettings, SamplingSettings, SurveySettings
from fairfield.geostatistics.models.hypothesis import COMBINED
from fairfield.shared.errors import InputError
from fairfield.stages.kriging_grids import USUAL_TARGET, allowance_of, mapper_of
from fairfield.stages.storage.tables import Tables
from fairfield.surveys.area import Area
from fairfield.surveys.pilot import pilot_of
from fairfield.surveys.plans import for_a_map, for_a_mean, for_a_pilot, survey_tables


class _Settings(NamedTuple):
    sampling: SamplingSettings
    survey: SurveySettings
    pilot: PilotSettings
    seed: int


def sampling_design(
    tables: Tables,
    sampling: SamplingSettings,
    survey: SurveySettings,
    pilot: PilotSettings,
    purpose: str,
    seed: int,
) -> dict[str, pd.DataFrame]:
    if not (planner := purposes()[purpose].survey):
        return survey_tables()
    made = resolve_name(planner)(tables, _Settings(sampling, survey, pilot, seed))
    return made | {"survey_plan": made["survey_plan"].assign(purpose=purpose)}


def plan_pilot(tables: Tables, settings: _Settings) -> dict[str, pd.DataFrame]:
    area, count = Area(tables.area), settings.pilot.samples
    return for_a_pilot(area, tables.georeference, tables.field.unit, count, settings.seed)


def plan_map(tables: Tables, settings: _Settings) -> dict[str, pd.DataFrame]:
    sampling, plan = settings.sampling, tables["sampling_plans"].iloc[0]
    mapper = replace(mapper_of(tables, sampling), angle=plan.grid_angle, aspect=plan.aspect)
    target = next(iter(sampling.standard_error), USUAL_TARGET)
    facts = {
        "mean": tables.field.mean,
        "target_percent": getattr(target, "percent", math.nan),
        "assumed": "" if sampling.standard_error else "standard_error",
        "allowance": allowance_of(tables, sampling.hypotheses[0]),
    }
    return for_a_map(mapper, tables.georeference, plan, facts, sampling.close_pairs, settings.seed)


def plan_mean(tables: Tables, settings: _Settings) -> dict[str, pd.DataFrame]:
    field, fit = tables.field, tables["point_models"].set_index("hypothesis").loc[COMBINED]
    changed = field.transform != "none" or field.trend != "none"
    observed, triplet = tables["observations"], tables["scale_triplet"]
    samples = (
        observed[["x", "y"]].assign(value=observed["measured" if changed else "value"]).dropna()
    )
    area, own = Area(tables.area), triplet[triplet.hypothesis == COMBINED]
    pilot = pilot_of(
        field,
        area,
        samples,
        len(tables["events"]),
        tables.models[COMBINED],
        fit,
        own,
        settings.survey.top_up,
    )
    request = settings.survey.request(pilot.mean)
    if math.isnan(request.laboratory_error):
        raise InputError(
            "there is no mean to take a percent of. Give `survey.laboratory_error` in the unit of "
            "the values."
        )
    return for_a_mean(
        area, tables.georeference, field.unit, samples, tables.grid, pilot, request, settings.seed
    )

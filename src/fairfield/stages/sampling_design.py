"""Plan the survey that the purpose asks for, and place its samples."""

import math
from dataclasses import replace
from pkgutil import resolve_name
from typing import NamedTuple

import pandas as pd

from fairfield.config.purposes import purposes
from fairfield.config.sections import (
    KrigingSettings,
    PilotSettings,
    SamplingSettings,
    SurveySettings,
)
from fairfield.geostatistics.models.hypothesis import COMBINED
from fairfield.keys.source import Source
from fairfield.shared.errors import InputError
from fairfield.stages.kriging_grids import USUAL_TARGET, inflation_of, spacing_brief
from fairfield.storage.tables import Tables
from fairfield.surveys.allocated_plans import for_a_change, for_strata
from fairfield.surveys.area import Area
from fairfield.surveys.pilot import Pilot, pilot_of, pilot_samples
from fairfield.surveys.planned_survey import PlannedSurvey, SurveyPlan
from fairfield.surveys.plans import for_a_map, for_a_mean, for_a_pilot
from fairfield.surveys.request import Request
from fairfield.surveys.spacings import GridSpacing
from fairfield.surveys.stratum_variances import stratum_estimates


class _Settings(NamedTuple):
    sampling: SamplingSettings
    survey: SurveySettings
    pilot: PilotSettings
    seed: int
    source: Source
    kriging: KrigingSettings


def sampling_design(
    tables: Tables,
    sampling: SamplingSettings,
    survey: SurveySettings,
    pilot: PilotSettings,
    purpose: str,
    seed: int,
    source: Source,
    kriging: KrigingSettings,
) -> dict[str, pd.DataFrame]:
    planner = purposes()[purpose].survey
    if not planner or (purposes()[purpose].kriges and not kriging.add_samples):
        return {name: table[:0] for name, table in PlannedSurvey(SurveyPlan()).to_tables().items()}
    planned = resolve_name(planner)(
        tables, _Settings(sampling, survey, pilot, seed, source, kriging)
    )
    return replace(planned, plan=replace(planned.plan, purpose=purpose)).to_tables()


def plan_pilot(tables: Tables, settings: _Settings) -> PlannedSurvey:
    area, count = Area(tables.area), settings.pilot.samples
    return for_a_pilot(area, tables.georeference, tables.field.unit, count, settings.seed)


def plan_map(tables: Tables, settings: _Settings) -> PlannedSurvey:
    sampling, plan = settings.sampling, GridSpacing.from_frame(tables["sampling_plans"])
    inflation = inflation_of(tables, sampling.hypotheses[0])
    model = tables.models[sampling.hypotheses[0]].scaled(inflation)
    brief = spacing_brief(sampling, tables.field, for_a_map=True)
    mapper = brief.kriging(Area(tables.area), model, tables.field.unit)
    mapper = replace(mapper, angle=plan.grid_angle, aspect=plan.aspect)
    target = next(iter(sampling.standard_error), USUAL_TARGET)
    facts = {
        "mean": tables.field.mean,
        "target_percent": getattr(target, "percent", math.nan),
        "assumed": "" if sampling.standard_error else "standard_error",
        "allowance": inflation,
    }
    grid = for_a_map(mapper, tables.georeference, plan, facts, sampling.close_pairs, settings.seed)
    if not settings.survey.top_up:
        return grid
    from fairfield.surveys.map_top_up import topped_up

    taken = tables["observations"].dropna(subset="value")[["x", "y"]].to_numpy()
    return topped_up(grid, mapper, taken, tables.georeference)


def plan_added_samples(tables: Tables, settings: _Settings) -> PlannedSurvey:
    # Only these plans pay for importing the kriging.
    from fairfield.stages.kriging import map_model, map_places
    from fairfield.surveys.added_samples import for_a_kriged_map
    from fairfield.surveys.kriged_map import MapSummary, targets_at

    keys, block = settings.kriging, MapSummary.from_frame(tables["kriging_record"]).support
    targets = targets_at(map_model(tables, keys), map_places(tables, keys), block)
    land = Area(tables.area), tables.georeference
    return for_a_kriged_map(targets, tables["predictions"], keys.add_samples or 0, *land)


def plan_mean(tables: Tables, settings: _Settings) -> PlannedSurvey:
    field, observed, source = tables.field, tables["observations"], settings.source
    samples = pilot_samples(observed, field)
    bounded = source.extent or source.boundary or source.strata
    area = Area.unknown(field.unit) if source.cv and not bounded else Area(tables.area)
    model, fit, triplet = tables.models[COMBINED], tables.fits[COMBINED], tables["scale_triplet"]
    fitted = model, fit, triplet[triplet.hypothesis == COMBINED]
    pilot = pilot_of(field, area, samples, len(tables["events"]), *fitted, settings.survey.top_up)
    land = area, tables.georeference, field.unit
    request = _request(settings.survey, pilot)
    if len(strata := tables["strata"]):
        error = request.laboratory_error
        strata, pilot = stratum_estimates(strata, area, field.unit, samples, pilot, error)
        return for_strata(*land, strata, pilot, _request(settings.survey, pilot), settings.seed)
    if request.change:
        return for_a_change(*land, pilot, request, settings.seed)
    return for_a_mean(*land, samples, tables.grid, pilot, request, settings.seed)


def _request(survey: SurveySettings, pilot: Pilot) -> Request:
    request = survey.request(pilot.mean)
    if math.isnan(request.laboratory_error):
        raise InputError(
            "there is no mean to take a percent of. Give `survey.laboratory_error` in the unit of "
            "the values."
        )
    return request

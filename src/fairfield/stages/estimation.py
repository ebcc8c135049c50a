"""Estimate the mean, the total and the change, from samples that are back."""

import math

import pandas as pd

from fairfield.config.amounts import Absolute
from fairfield.config.sections import EstimateSettings, SurveySettings
from fairfield.keys.source import Source
from fairfield.shared.covariates import stored_terms
from fairfield.storage.tables import Tables
from fairfield.surveys.design import Survey
from fairfield.surveys.estimation import estimate_mean
from fairfield.surveys.sheet_facts import SheetPlan


def estimation(
    tables: Tables, source: Source, settings: EstimateSettings, survey: SurveySettings
) -> dict[str, pd.DataFrame]:
    """Estimate with the confidence and the margin of the config, or else of the sample sheet."""
    sheet, given = tables.sheet_plan or SheetPlan(), survey.model_fields_set
    promised = sheet.confidence > 0 and "confidence" not in given
    confidence = sheet.confidence if promised else survey.confidence
    margin = percent = math.nan
    if "margin" in given and isinstance(survey.margin, Absolute):
        margin = survey.margin.absolute
    elif "margin" in given and not isinstance(survey.margin, Absolute):
        percent = survey.margin
    elif sheet.purpose == "mean" and sheet.target_percent > 0:
        percent = sheet.target_percent
    elif sheet.purpose == "mean":
        margin = sheet.target
    return estimate_mean(
        survey_of(tables, source, settings), confidence, margin, percent
    ).to_tables()


def survey_of(tables: Tables, source: Source, settings: EstimateSettings) -> Survey:
    return Survey(
        tables["observations"],
        tables.field,
        tables.area if tables.field.extent.area > 0 else None,
        tables["strata"],
        bounded=bool(source.boundary or source.extent),
        scheme=settings.scheme,
        sheet=tables.sheet_plan,
        suspects=tables["suspects"].observation.tolist(),
        unreached=len(tables["unreached"]),
        depth=settings.depth,
        in_horizons=bool(source.columns.top),
        angle=tables.georeference.angle,
        covariate_means=stored_terms(tables["zones"]).to_numpy().ravel().tolist(),
    )

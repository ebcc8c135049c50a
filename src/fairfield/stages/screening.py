"""Reading a series before any stage is run, to refuse it early and to settle its stages."""

from fairfield.config.series import Series
from fairfield.geostatistics.variography.empirical import lag_edges
from fairfield.reading.detect.formats import Data
from fairfield.reading.preparation.replication import has_enough_replication
from fairfield.reading.steps import SideFiles
from fairfield.shared.record import Record
from fairfield.stages.graph import STAGES, graph_for
from fairfield.stages.harvest import harvest_of
from fairfield.stages.kriging import targets_of
from fairfield.stages.survey_design import survey_design
from fairfield.storage.tables import Tables


def screened(
    series: Series, data: Data | None, files: SideFiles
) -> tuple[Series, Tables, list[str]]:
    """Return the series, its tables of ingest and its warnings. A small trial has no next plan."""
    tables = Tables(STAGES["ingest"].run(Tables({}), series.setting, data=data, files=files))
    field, warnings = tables.field, tables.warnings
    if series.compares:
        plots, record = tables["observations"], Record()
        given = series.design.checks, series.comparison
        harvest_of(plots, field, series.source, *given, record, series.in_a_network)
        warnings += record.warnings
        series = (
            series
            if not series.in_a_network and can_plan_from(series, tables)
            else series.without_a_plan()
        )
    needs_lags = series.needs_places and graph_for(series.purpose)["empirical_variogram"].essential
    if field.observations and needs_lags:
        lag_edges(field, tables.points, series.variogram.binning)
    if "estimates" in series.wanted_tables:
        record = Record()
        survey_design(tables, series.source, series.estimate, record)
        warnings += record.warnings
    if "predictions" in series.wanted_tables:
        targets_of(tables, series.kriging, series.source, files)
    return series, tables, warnings


def can_plan_from(series: Series, tables: Tables) -> bool:
    """Return whether a harvest shows the field beneath it, so that a next trial can be planned."""
    plots, field = tables["observations"], tables.field
    return (
        field.gridded
        and field.layout != "yield_map"
        and field.transform.has_cv
        and not series.source.columns.covariates
        and plots.measured.nunique() > 1
        and has_enough_replication(plots.treatment)
    )

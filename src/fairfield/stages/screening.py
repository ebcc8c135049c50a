"""Reading a series before any stage is run, to refuse it early and to settle its stages."""

from typing import NamedTuple

from fairfield.config.series import Series
from fairfield.geostatistics.variography.empirical import lag_edges
from fairfield.preparation.replication import has_enough_replication
from fairfield.reading.detect.formats import Data
from fairfield.reading.side_files import SideFiles
from fairfield.reading.steps import Reading, read_dataset
from fairfield.shared.record import Record
from fairfield.stages.graph import graph_for
from fairfield.stages.ingest import first_tables
from fairfield.storage.tables import Tables


class Screening(NamedTuple):
    """A ``series`` with its stages settled, what was read, and the ``tables`` of ingest."""

    series: Series
    reading: Reading
    tables: Tables
    warnings: list[str]


def screened(series: Series, data: Data | None, files: SideFiles) -> Screening:
    """Read a series, and raise any InputError of its data. A small trial gets no next plan."""
    reading, tables = ingested_without_fits(series, data, files)
    field, warnings = tables.field, tables.warnings
    # Each purpose's checks are imported only if a dataset has it, since every run waits for this.
    if series.compares:
        from fairfield.stages.comparison import comparison_brief
        from fairfield.trials.analysis.harvest_building import harvest_of

        record, design = Record(), series.design
        given = series.comparison, design.checks, design.alpha, series.in_a_network
        harvest_of(tables["observations"], field, comparison_brief(series.source, *given), record)
        warnings += record.warnings
        shows_the_field = _can_plan_from(series, tables)
        if series.gives_a_curve and not shows_the_field:
            series = series.model_copy(update={"gives_a_curve": False})
        if series.in_a_network or not shows_the_field:
            series = series.without_a_plan()
    needs_lags = series.needs_places and graph_for(series.purpose)["empirical_variogram"].essential
    if field.observations and needs_lags:
        lag_edges(field, tables.points, series.variogram.binning)
    if "estimates" in series.wanted_tables:
        from fairfield.stages.estimation import survey_of
        from fairfield.surveys.design import survey_design

        record = Record()
        survey_design(survey_of(tables, series.source, series.estimate), record)
        warnings += record.warnings
    if "predictions" in series.wanted_tables:
        from fairfield.stages.kriging import map_places

        map_places(tables, series.kriging)
    return Screening(series, reading, tables, warnings)


def ingested_without_fits(
    series: Series, data: Data | None, files: SideFiles
) -> tuple[Reading, Tables]:
    """Return what was read, and the tables of ingest with any treatment effects still in them."""
    purpose = series.compares, series.reads_results
    reading = read_dataset(
        data, series.source, files, *purpose, series.estimate.depth, series.kriges
    )
    of_a_map = series.lists_sources, series.map_keys
    return reading, Tables(first_tables(reading, *purpose, series.needs_places, None, *of_a_map))


def _can_plan_from(series: Series, tables: Tables) -> bool:
    """Return whether a harvest shows the field beneath it, so that a next trial can be planned."""
    plots, field = tables["observations"], tables.field
    return (
        field.gridded
        and not series.source.in_strips
        and field.transform.has_cv
        and not (series.source.columns.covariates or series.source.columns.visit)
        and plots.measured.nunique() > 1
        and has_enough_replication(plots.treatment)
    )

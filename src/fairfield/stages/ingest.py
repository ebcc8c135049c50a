"""Read all the files of one series, and prepare its observations."""

import math
from dataclasses import replace

import pandas as pd

from fairfield.config.sections import KrigingSettings
from fairfield.keys.source import Source
from fairfield.preparation.checks import (
    check_analysable,
    check_places,
    checked_samples,
    require_places,
    require_single_samples,
    warn_of_a_decisive_value,
)
from fairfield.preparation.covariates import Predictors
from fairfield.preparation.cover import cover_of_grid
from fairfield.preparation.same_plots import doubt_other_plots
from fairfield.preparation.source_checks import check_sources, doubt_large_error
from fairfield.preparation.sources import chosen_terms, covariates_of, joined_samples, sources_table
from fairfield.preparation.steps import (
    Preparation,
    PreparedData,
    prepare_samples,
    prepare_sources,
    prepare_units,
    prepare_without_data,
)
from fairfield.reading.bounding import laid_in
from fairfield.reading.detect.formats import Data
from fairfield.reading.layouts import layouts
from fairfield.reading.samples.linking import not_reached
from fairfield.reading.side_files import SideFiles
from fairfield.reading.steps import Reading, read_dataset
from fairfield.reading.strata import spelled_as, strata_of_a_sheet, strata_table
from fairfield.shared.covariates import Covariates
from fairfield.shared.errors import InputError
from fairfield.shared.geometry import POINT, Rectangle
from fairfield.shared.georeference import Georeference
from fairfield.shared.placed import Placed, SampleSet, check_transformable
from fairfield.shared.record import Record
from fairfield.stages.map_targets import nodes_table, targets_table, whole_area_table, zones_table
from fairfield.storage.files import not_made_after
from fairfield.storage.tables import Tables
from fairfield.surveys.sheet_facts import facts_table
from fairfield.trials.guessed import roomy_extent
from fairfield.yield_maps.machinery import Machinery, field_table
from fairfield.yield_maps.yield_map import yield_map_tables

_EFFECT_TYPES = {"season": "str", "treatment": "str", "effect": "float64"}
_EFFECT_TYPES |= {"genetic_variance": "float64", "converged": "bool"}


def ingest(
    _: Tables,
    source: Source,
    compares: bool,
    reads_results: bool,
    needs_places: bool,
    depth: float | None,
    effects_seed: int | None,
    lists_sources: bool,
    map_keys: KrigingSettings,
    data: Data | Reading | None,
    files: SideFiles,
) -> dict[str, pd.DataFrame]:
    """Make the first tables, from ``data`` that may have been read already.

    The effects of any treatments are taken out if there is an ``effects_seed`` to draw them from.
    """
    if not isinstance(data, Reading):
        kriges = reads_results and needs_places
        data = read_dataset(data, source, files, compares, reads_results, depth, kriges)
    purpose = compares, reads_results, needs_places
    return first_tables(data, *purpose, effects_seed, lists_sources, map_keys)


def first_tables(
    read: Reading,
    compares: bool = False,
    reads_results: bool = False,
    needs_places: bool = True,
    effects_seed: int | None = None,
    lists_sources: bool = False,
    map_keys: KrigingSettings | None = None,
) -> dict[str, pd.DataFrame]:
    """Check and prepare what was read, and return it as the tables of ingest."""
    record, placed, gathered = read.record.copy(), read.placed, None
    if read.yield_map:
        from fairfield.yield_maps.steps import gather_yield_map

        gathered = gather_yield_map(read.yield_map, compares, record)
        placed = gathered.placed.labelled_as(placed)
    how, sets = _preparation(read.source, reads_results and needs_places), _sets(read, placed)
    if read.source.measurement_error:
        doubt_large_error(sets[0], how.transform, record)
    if lists_sources and _needs_joining(read, how):
        effects, (prepared, terms) = _no_effects(), _joined(read, sets, how, record)
    else:
        placed = _checked(placed, read, compares, needs_places, record)
        effects = _effects(placed, read.source, compares, effects_seed)
        prepared = _prepared(placed, read, how, effects, compares, record)
        prepared, terms = _with_covariates_of_an_estimate(prepared, read, record)
    if reads_results and "measured" not in (units := prepared.observations):
        prepared = replace(prepared, observations=units.assign(measured=units["value"]))
    sources = sources_table(
        sets if lists_sources and read.source.has_file else [], prepared.observations
    )
    if how.kriges and how.transform.may_censor:
        prepared = _with_latent_scores(prepared, sources)
        warn_of_a_decisive_value(prepared.observations, placed.georeference, record)
    survey = _survey_tables(read, prepared.observations, placed.georeference, record)
    tables = replace(prepared, observations=survey.pop("observations")).to_tables()
    tables["field"] = field_table(prepared.field, gathered.machinery if gathered else Machinery())
    predictors = Predictors(terms, read.maps, placed.georeference, record)
    keys, made = map_keys or KrigingSettings(), Tables(tables)
    zones = zones_table(read.zones, read.targets, made, predictors, keys.zones)
    if terms.terms and not lists_sources:
        zones = whole_area_table(made, predictors)
    of_a_map = predictors if how.kriges and terms.terms else None
    targets = targets_table(read.targets, made, of_a_map, keys)
    return tables | {
        "sources": sources,
        "targets": targets,
        "nodes": nodes_table(targets, zones, read.targets, made, of_a_map, keys),
        "zones": zones,
        "georeference": placed.georeference.to_frame(),
        "events": placed.events,
        "removed_effects": effects,
        **survey,
        **yield_map_tables(gathered),
        "ingest_record": record.to_frame(),
    }


def _with_latent_scores(prepared: PreparedData, sources: pd.DataFrame) -> PreparedData:
    # Only these transforms pay for importing the kriging.
    from fairfield.stages.kriging import unfitted_model
    from fairfield.surveys.latent_scores import with_latent_scores

    found = with_latent_scores(unfitted_model(prepared.observations, prepared.field, sources))
    return replace(prepared, observations=found.observations, field=found.field)


def _sets(read: Reading, placed: Placed) -> list[SampleSet]:
    cover = cover_of_grid(placed) if read.others else None
    return [SampleSet(read.name, placed, read.source.measurement_error, cover), *read.others]


def _needs_joining(read: Reading, how: Preparation) -> bool:
    """Return whether a map or a variogram has several supports, or terms of its mean."""
    source = read.source
    of_a_map = read.others or how.trend != "none" or "composite" in read.placed.units
    return bool(source.of_areas or source.covariate_names or (how.kriges and of_a_map))


def _joined(
    read: Reading, sets: list[SampleSet], how: Preparation, record: Record
) -> tuple[PreparedData, Covariates]:
    require_places(read.placed, read.name)
    if read.results and read.results.sheet:
        require_single_samples(read.placed.units, read.name)
    check_sources(sets, how.transform, record)
    units, terms = joined_samples(sets, read.maps, record)
    shape = read.outline and laid_in(read.outline, read.placed.georeference)
    return prepare_sources(sets, units, how, shape, record), terms


def _with_covariates_of_an_estimate(
    prepared: PreparedData, read: Reading, record: Record
) -> tuple[PreparedData, Covariates]:
    """Add the terms of any maps, and leave the values as they are."""
    if not read.maps:
        return prepared, Covariates(())
    if read.results and read.results.sheet:
        raise InputError(
            f"{read.name} is a sample sheet, whose design gives the estimate. Only the kriged mean "
            "takes covariates: remove `covariate_maps`."
        )
    found = covariates_of(SampleSet(read.name, read.placed), read.maps, record)
    terms = chosen_terms(found, record)
    return replace(prepared, observations=prepared.observations.join(terms.columns(found))), terms


def _checked(
    placed: Placed, read: Reading, compares: bool, needs_places: bool, record: Record
) -> Placed:
    transform = read.source.scale
    if read.results:
        return checked_samples(placed, transform, read.name, needs_places, record)
    if read.yield_map and compares:
        # Two plots are enough for a difference, though not for a test.
        check_transformable(placed.units["value"], transform, read.name)
    elif read.source.has_file:
        check_analysable(placed.units, transform, read.name, compares)
        if layouts()[read.source.layout].scattered:
            check_places(placed.units, record)
        elif read.source.layout == "grid" and (header := read.source.columns.season):
            doubt_other_plots(placed.units, header, record)
    return placed


def _effects(placed: Placed, source: Source, compares: bool, seed: int | None) -> pd.DataFrame:
    """Fit the treatment effects. A harvest can do without them, but then gets no next plan."""
    if seed is None:
        return _no_effects()
    # Only a trial pays for importing the mixed models.
    from fairfield.trials.treatment_effects import treatment_effects

    try:
        return treatment_effects(placed, source.scale, seed)
    except Exception as error:
        if not compares:
            raise
        return not_made_after("The fit of `treatment_effects`", error)


def _no_effects() -> pd.DataFrame:
    return pd.DataFrame(columns=list(_EFFECT_TYPES)).astype(_EFFECT_TYPES)


def _preparation(source: Source, kriges: bool) -> Preparation:
    return Preparation(
        source.layout,
        source.scale,
        source.trend,
        source.extent.rectangle if source.extent else POINT,
        source.plot_step.rectangle if source.plot_step else None,
        kriges,
    )


def _prepared(
    placed: Placed,
    read: Reading,
    how: Preparation,
    effects: pd.DataFrame,
    compares: bool,
    record: Record,
) -> PreparedData:
    source, where = read.source, placed.georeference
    # Beside a curved line an outline may fold. What lies outside it has been left out.
    in_plots = source.field_book or (read.yield_map and compares)
    outline = None if where.straightens or in_plots else read.outline
    shape = outline and laid_in(outline, where)
    if read.results:
        return prepare_samples(placed, how, shape, record)
    if source.has_file:
        return prepare_units(
            placed, how, shape, effects if len(effects) else None, compares, record
        )
    how = replace(how, extent=_extent_without_data(source))
    return prepare_without_data(placed, how, shape, source.level, source.cv or 0.0, record)


def _extent_without_data(source: Source) -> Rectangle:
    if source.extent:
        return source.extent.rectangle
    if isinstance(source.strata, dict):
        side = math.sqrt(sum(source.strata.values()))
        return Rectangle(side, side)
    plot = source.pitch if source.pitch.area else Rectangle(1, 1)
    return roomy_extent(plot) if source.cv else POINT


def _survey_tables(
    read: Reading, units: pd.DataFrame, where: Georeference, record: Record
) -> dict[str, pd.DataFrame]:
    """Return the tables of the strata and of any sample sheet, and the samples to match them."""
    sheet = read.results.sheet if read.results else None
    unreached = read.results.unreached if read.results else not_reached(None, units, record)
    strata = strata_table(read.source, read.strata, where, record, read.outline)
    if sheet and sheet.facts.strata and read.source.strata is None:
        strata = strata_of_a_sheet(sheet.facts, where).astype(strata.dtypes)
    if "stratum" in units:
        units = units.assign(stratum=spelled_as(units.stratum, strata))
        unreached = unreached.assign(stratum=spelled_as(unreached.stratum, strata))
    return {
        "observations": units,
        "strata": strata,
        "sheet_facts": facts_table(sheet.facts if sheet else None),
        "unreached": unreached,
    }

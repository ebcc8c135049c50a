"""Krige the map from the samples, cross-validate it, and find what exceeds any threshold."""

from dataclasses import replace
from pathlib import PurePath

import pandas as pd

from fairfield.config.sections import KrigingSettings
from fairfield.geostatistics.conditional.variograms import Estimated
from fairfield.geostatistics.fitting.rivals import rivals_of
from fairfield.geostatistics.models.hypothesis import COMBINED
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.geostatistics.sources import SampleSource, Sources
from fairfield.shared.field import Field
from fairfield.storage.tables import Tables
from fairfield.surveys.kriged_map import Decision, krige_map
from fairfield.surveys.map_model import MapModel
from fairfield.surveys.map_places import MapPlaces, cells_over, listed_in


def kriging(
    tables: Tables,
    settings: KrigingSettings,
    seed: int = 1,
    top_up: bool = False,
    threads: int | None = None,
) -> dict[str, pd.DataFrame]:
    structures = tables["structures"]
    # With one hypothesis, the fits are it and `combined`.
    estimated = Estimated.of(structures[structures.hypothesis == COMBINED], len(tables.fits) > 2)
    mapped = krige_map(
        map_model(tables, settings, threads),
        map_places(tables, settings),
        settings.block.rectangle if settings.block else None,
        tables["zones"],
        tables["nodes"],
        tables.sheet_plan,
        tables.fits[COMBINED],
        " ".join(tables.doubts),
        Decision(list(dict.fromkeys(settings.threshold)), estimated, seed),
    )
    unused = top_up and not settings.add_samples
    return replace(mapped, summary=replace(mapped.summary, top_up_unused=unused)).to_tables()


def map_model(tables: Tables, settings: KrigingSettings, threads: int | None = None) -> MapModel:
    return replace(
        unfitted_model(
            tables["observations"].dropna(subset="value"), tables.field, tables["sources"]
        ),
        model=tables.models[COMBINED],
        errors=tables.fits[COMBINED].errors,
        neighbours=settings.neighbours,
        confidence=settings.confidence,
        threads=threads,
        rivals=rivals_of(tables.fits, tables.models),
    )


def unfitted_model(samples: pd.DataFrame, field: Field, sources: pd.DataFrame) -> MapModel:
    """Return the samples with their sources, under a variogram of no pattern."""
    described = Sources.of(samples, field.unit, SampleSource.rows_of(sources))
    return MapModel(Variogram("nugget"), samples, field, described)


def map_places(tables: Tables, settings: KrigingSettings) -> MapPlaces:
    area, where = tables.area, tables.georeference
    if settings.at:
        return listed_in(area, where, tables["targets"], PurePath(settings.at).name)
    return cells_over(area, where, settings.resolution).only(tables["targets"])

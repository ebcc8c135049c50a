"""Krige the map from the samples, and cross-validate it."""

from pathlib import PurePath

import pandas as pd

from fairfield.config.sections import KrigingSettings
from fairfield.geostatistics.fitting.rivals import rivals_of
from fairfield.geostatistics.models.hypothesis import COMBINED
from fairfield.geostatistics.sources import SampleSource, Sources
from fairfield.storage.tables import Tables
from fairfield.surveys.kriged_map import krige_map
from fairfield.surveys.map_model import MapModel
from fairfield.surveys.map_places import MapPlaces, cells_over, listed_in


def kriging(
    tables: Tables, settings: KrigingSettings, threads: int | None = None
) -> dict[str, pd.DataFrame]:
    samples, fit = tables["observations"].dropna(subset="value"), tables.fits[COMBINED]
    sources = Sources.of(samples, tables.field.unit, SampleSource.rows_of(tables["sources"]))
    rivals = rivals_of(tables.fits, tables.models)
    how = (fit.errors, settings.neighbours, settings.confidence, threads, rivals)
    return krige_map(
        MapModel(tables.models[COMBINED], samples, tables.field, sources, *how),
        map_places(tables, settings),
        settings.block.rectangle if settings.block else None,
        tables["zones"],
        tables["nodes"],
        tables.sheet_plan,
        fit,
        " ".join(tables.doubts),
    ).to_tables()


def map_places(tables: Tables, settings: KrigingSettings) -> MapPlaces:
    area, where = tables.area, tables.georeference
    if settings.at:
        return listed_in(area, where, tables["targets"], PurePath(settings.at).name)
    return cells_over(area, where, settings.resolution).only(tables["targets"])

"""The tables `targets` and `zones` of ingest: what is to be predicted, with its covariates."""

import pandas as pd

from fairfield.config.sections import KrigingSettings
from fairfield.preparation.checks import warn_of_zones_outside
from fairfield.preparation.covariates import Predictors
from fairfield.shared.geometry import POINT, Rectangle
from fairfield.storage.tables import Tables
from fairfield.surveys.map_places import cells_over


def targets_table(
    places: pd.DataFrame, tables: Tables, predictors: Predictors | None, keys: KrigingSettings
) -> pd.DataFrame:
    """Return the ``places`` of `kriging.at`, or the cells of a map with covariates."""
    targets = places.filter(["x", "y", "place", "outline"])
    if not (predictors and predictors.terms.terms):
        return targets.reset_index(drop=True)
    of_areas = tables.field.layout == "areas"
    support = keys.block.rectangle if keys.block else POINT if of_areas else tables.field.unit
    if keys.at:
        return targets.join(predictors.at_targets(places, support, keys.at)).reset_index(drop=True)
    cells = cells_over(tables.area, predictors.where, keys.resolution)
    if of_areas and not keys.block:
        support = Rectangle(cells.resolution, cells.resolution)
    return predictors.over_cells(cells.listed, support).reset_index(drop=True)


def zones_table(
    zones: pd.DataFrame,
    places: pd.DataFrame,
    tables: Tables,
    predictors: Predictors,
    file: str | None,
) -> pd.DataFrame:
    """Return the zones of a ``file``, if there is one, with the means of any covariates."""
    table = zones[["zone", "outline"]]
    if file:
        warn_of_zones_outside(table, tables.area, file, predictors.record)
    if file and predictors.terms.terms:
        table = table.join(predictors.over_zones(zones, places, file))
    return table.reset_index(drop=True)


def whole_area_table(tables: Tables, predictors: Predictors) -> pd.DataFrame:
    """Return the one zone of an estimate, which has no name and no outline of its own."""
    zone = pd.DataFrame({"zone": [""], "outline": [""]}, dtype="str")
    return zone.join(predictors.over_area(tables.area))

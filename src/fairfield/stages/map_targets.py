"""The tables `targets`, `zones` and `nodes` of ingest: what to predict, with its covariates."""

import numpy as np
import pandas as pd

from fairfield.config.sections import KrigingSettings
from fairfield.geostatistics.sources import outlines_in
from fairfield.geostatistics.support.nodes import nodes_of
from fairfield.geostatistics.support.supports import Supports
from fairfield.preparation.checks import warn_of_zones_outside
from fairfield.preparation.covariates import Predictors
from fairfield.shared.geometry import POINT, Rectangle
from fairfield.storage.tables import Tables
from fairfield.surveys.map_places import cells_over

_NODE_TYPES = {"position": "int64", "x": "float64", "y": "float64", "of": "str"}


def targets_table(
    places: pd.DataFrame, tables: Tables, predictors: Predictors | None, keys: KrigingSettings
) -> pd.DataFrame:
    """Return the ``places`` of `kriging.at`, or the cells of a map with covariates."""
    targets = places.filter(["x", "y", "place", "outline"])
    if not predictors:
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


def nodes_table(
    targets: pd.DataFrame,
    zones: pd.DataFrame,
    places: pd.DataFrame,
    tables: Tables,
    predictors: Predictors | None,
    keys: KrigingSettings,
) -> pd.DataFrame:
    """Return the covariates all over each polygon and block, for a transform or a threshold.

    The mean of what is not linear depends on how they vary. ``places`` are as they were read.
    """
    if not (predictors and (tables.field.transform.changes_values or keys.threshold)):
        return pd.DataFrame(columns=list(_NODE_TYPES)).astype(_NODE_TYPES)
    unit, block = tables.field.unit, keys.block.rectangle if keys.block else POINT
    centres = np.column_stack(predictors.where.from_data(targets.x, targets.y))
    larger = block if block.area > unit.area else POINT
    of_targets = nodes_of(Supports.alike(centres, larger).drawn_as(outlines_in(targets)))
    of_zones = nodes_of(Supports.of_shapes(outlines_in(zones)))
    parts = [
        of_targets.assign(of="targets").join(predictors.at_nodes(of_targets, unit)),
        of_zones.assign(of="zones").join(predictors.at_nodes(of_zones, unit, places)),
    ]
    return pd.concat(parts, ignore_index=True).astype(_NODE_TYPES)


def whole_area_table(tables: Tables, predictors: Predictors) -> pd.DataFrame:
    """Return the one zone of an estimate, which has no name and no outline of its own."""
    zone = pd.DataFrame({"zone": [""], "outline": [""]}, dtype="str")
    return zone.join(predictors.over_area(tables.area))

"""The keys of a kriged map or a variogram: the cells for pixels, and possible covariates."""

import math
from collections.abc import Sequence

from fairfield.guessing.guess import ColumnProfile, Guess
from fairfield.guessing.traits import possible_covariates
from fairfield.keys.table import GEOMETRY
from fairfield.shared.geometry import Rectangle
from fairfield.shared.lengths import round_length

KRIGING = "kriging"
_USUAL_CELLS = 10_000


def add_cells(found: Guess, pixel: Rectangle, area: float, finest: float = 0.0) -> None:
    """Set the cells of a map from pixels, and a block that is no larger than either."""
    if found.keys.get("purpose") != KRIGING or not pixel.area * area > 0:
        return
    side = max(round_length(math.sqrt(area / _USUAL_CELLS)), finest)
    block = {"x": min(side, pixel.width), "y": min(side, pixel.height)}
    found.keys[KRIGING] = {"resolution": side, "block": block}
    found.notes["kriging.resolution"] = "the side of a cell. If you make it finer, change `block`"
    found.notes["kriging.block"] = "each value of the map is the mean over this"


def add_cells_of_a_grid(found: Guess, units: int) -> None:
    if "unit" in found.keys:
        unit = Rectangle(*found.keys["unit"].values())
        add_cells(found, unit, units * unit.area)
    elif found.keys.get("purpose") == KRIGING:
        add_cells(found, Rectangle(1, 1), _USUAL_CELLS)
        found.notes["kriging.resolution"] = "FILL IN: the side of a cell, and the same as `block`"


def add_hints(found: Guess, profile: ColumnProfile | None, used: Sequence[str] = ()) -> None:
    """Show as comments the keys that add other data, and the columns that could be covariates."""
    purpose, layout = found.keys.get("purpose"), found.keys["layout"]
    if purpose not in (KRIGING, "variogram") or layout in ("events", "yield_map"):
        return
    if found.keys.get("columns", {}).keys() & {"treatment", "season"}:
        return
    if profile and (headers := possible_covariates(profile, [*used, *_used_headers(found)])):
        found.others["covariates"] = headers
    found.hints["covariate_maps"] = "{height: dem.tif}  # covariates from rasters or polygons"
    if purpose != KRIGING:
        return
    found.hints["other_samples"] = (
        "[{path: cores.csv, layout: points, columns: {x: x, y: y, value: value}}]  # the same "
        "variable, on another support"
    )
    zones = "# the mean of each polygon"
    if KRIGING in found.keys:
        found.hints["kriging.zones"] = f"fields.gpkg  {zones}"
    else:
        found.hints[KRIGING] = f"{{zones: fields.gpkg}}  {zones}"


def _used_headers(found: Guess) -> list[str]:
    named = [*found.columns.values(), found.keys.get("split_by", []), *found.keys.get("where", {})]
    listed = ([own] if isinstance(own, str) else own for own in named)
    return [*GEOMETRY.values(), *(header for own in listed for header in own)]

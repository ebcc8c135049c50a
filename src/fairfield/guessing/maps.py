"""The keys of a kriged map or a variogram: the cells for pixels, and possible covariates."""

import math
from collections.abc import Sequence

from fairfield.guessing.guess import ColumnProfile, Guess
from fairfield.guessing.traits import possible_covariates
from fairfield.keys.table import GEOMETRY
from fairfield.shared.geometry import Rectangle
from fairfield.shared.lengths import round_length
from fairfield.shared.transforms import NORMAL_SCORE, has_many_zeros, is_skewed

KRIGING = "kriging"
_USUAL_CELLS = 10_000
_SKEWED = "the values are skewed"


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


def add_hints(
    found: Guess,
    profile: ColumnProfile | None,
    used: Sequence[str] = (),
    has_a_promise: bool = False,
) -> None:
    """Show as comments the keys that add other data, and the columns that could be covariates.

    The sheet of a planned map ``has_a_promise`` of its standard error.
    """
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
    if profile and layout != "areas" and "composite" not in found.keys.get("columns", {}):
        _propose_a_transform(found, profile, has_a_promise)
    found.hints["other_samples"] = (
        "[{path: cores.csv, layout: points, columns: {x: x, y: y, value: value}}]  # the same "
        "variable, on another support"
    )
    zones = "# the mean of each polygon"
    if KRIGING in found.keys:
        found.hints["kriging.zones"] = f"fields.gpkg  {zones}"
        if "threshold" not in found.keys[KRIGING]:
            found.hints["kriging.threshold"] = "50  # the chance, and the share, above this"
    else:
        found.hints[KRIGING] = (
            f"{{zones: fields.gpkg, threshold: 50, add_samples: 20}}  {zones}; the share above a "
            "limit; where to sample next"
        )


def _propose_a_transform(found: Guess, profile: ColumnProfile, has_a_promise: bool) -> None:
    """Propose normal scores for values that are skewed, or often 0, or below a limit."""
    header = found.keys.get("columns", {}).get("value")
    if header not in profile.headers:
        return
    values = profile.numbers(header).dropna()
    causes = {
        "some values are beyond a limit": profile.cells(header).str.match("[<≤>≥]").any(),
        "many values are 0": has_many_zeros(values),
        _SKEWED: is_skewed(values),
    }
    for cause in [cause for cause, holds in causes.items() if holds][:1]:
        why = f"{cause}. The map stays in their unit"
        if has_a_promise and cause == _SKEWED:
            why += ", but is not compared with its plan"
            found.hints["transform"] = f"{NORMAL_SCORE.name}  # {why}"
        else:
            found.suppose("transform", NORMAL_SCORE.name, why)


def _used_headers(found: Guess) -> list[str]:
    named = [*found.columns.values(), found.keys.get("split_by", []), *found.keys.get("where", {})]
    listed = ([own] if isinstance(own, str) else own for own in named)
    return [*GEOMETRY.values(), *(header for own in listed for header in own)]

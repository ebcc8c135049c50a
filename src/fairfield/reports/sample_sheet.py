"""The list of places as a sheet that can come back with its values, and that `init` then knows."""

import math

import numpy as np
import pandas as pd
import shapely

from fairfield.stages.storage.tables import Tables

# A spreadsheet's cell holds 32,767 characters.
_MOST_CORNERS = 600


def sample_sheet(places: pd.DataFrame, tables: Tables) -> pd.DataFrame:
    """Return the sheet of places. That of single samples for a mean also describes the survey."""
    plan, where = tables["survey_plan"].iloc[0], tables.georeference
    if tables.purpose.plans_a_map or plan.cores > 1:
        return places
    sheet = places.assign(value=math.nan)
    if plan.get("samples_so_far", 0) > 0:
        taken = tables["observations"]
        x, y = where.to_data(taken.x, taken.y)
        values = taken.get("measured", taken["value"])
        earlier = pd.DataFrame({"x": x, "y": y, "role": "taken", "value": values})
        sheet = pd.concat([sheet, earlier], ignore_index=True)
    # A circle counts as the square of its area.
    shrink = math.sqrt(math.pi) / 2 if plan["shape"] == "circle" else 1
    facts = {"width": shrink * plan.width, "height": shrink * plan.height}
    facts |= {
        "length_unit": tables.field.length_unit,
        "crs": where.crs,
        "outline": _outline(tables),
    }
    return sheet.join(pd.DataFrame([facts]))


def _outline(tables: Tables) -> str:
    shape, slack = tables.area, math.sqrt(tables.area.area) / 10_000
    while shapely.get_num_coordinates(shape) > _MOST_CORNERS and slack**2 < shape.area:
        shape, slack = tables.area.simplify(slack), 2 * slack
    where = tables.georeference
    on_ground = shapely.transform(shape, lambda xy: np.column_stack(where.to_data(*xy.T)))
    return str(shapely.to_wkt(on_ground, rounding_precision=8))

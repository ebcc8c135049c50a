"""The zones of a prescription: each strip at its rate, and the rest of the field at the base."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from fairfield.shared.domains.shapes import Shape
from fairfield.shared.errors import InputError
from fairfield.shared.georeference import WGS84, Georeference, transformed
from fairfield.shared.value_units import KILOGRAMS
from fairfield.trials.field_book import strip_shapes

_ACRE, _GALLON = 0.40468564224, 3.785411784
# By unit: its quantity in ISO 11783-11, and how many of that quantity's steps it is.
RATE_UNITS = {
    "kg/ha": (6, 100.0),
    "t/ha": (6, 100_000.0),
    "lb/ac": (6, 100 * KILOGRAMS["lb"] / _ACRE),
    "l/ha": (1, 10_000.0),
    "gal/ac": (1, 10_000 * _GALLON / _ACRE),
    "seeds/m2": (11, 1000.0),
    "seeds/ha": (11, 0.1),
    "seeds/ac": (11, 0.1 / _ACRE),
}
_TYPES = {
    "plot_id": "str",
    "treatment": "str",
    "rate": "float64",
    "unit": "str",
    "outline": "str",
    "product": "str",
}
# In degrees: about a millimetre.
_GRAIN = 1e-8


class Rates(NamedTuple):
    by_treatment: dict[str, float]
    base: float
    unit: str
    product: str


def no_prescription() -> pd.DataFrame:
    return pd.DataFrame(columns=list(_TYPES)).astype(_TYPES)


def prescription(
    book: pd.DataFrame, buffer: tuple[float, float], edge: Shape, where: Georeference, rates: Rates
) -> pd.DataFrame:
    """Tabulate the zones of a prescription map, each with its rate.

    A strip's rate also covers its ``buffer``. ``edge`` is the land with a crop, in the data's
    coordinates. Nothing else gets a rate.
    """
    if not where.crs:
        raise InputError(
            "a prescription is in longitude and latitude, and the yield map has no coordinate "
            "system. Give its `crs`, as in `crs: EPSG:32631`, or remove `design.prescription`."
        )
    if max(*rates.by_treatment.values(), rates.base) * RATE_UNITS[rates.unit][1] >= 2**31:
        raise InputError(f"a terminal cannot hold rates so high in {rates.unit}. Check the unit.")
    book = book[book.role != "filler"]
    strips = shapely.set_precision(strip_shapes(book, where, buffer), _GRAIN)
    field = shapely.transform(
        edge, lambda xy: np.column_stack(transformed(xy[:, 0], xy[:, 1], where.crs, WGS84))
    )
    # Neighbours share their sides only to rounding, which must leave no slivers of the base rate.
    trial = shapely.union_all(shapely.buffer(strips, 3 * _GRAIN, join_style="mitre"))
    rest = shapely.get_parts(shapely.difference(field, trial, grid_size=_GRAIN))
    rest = rest[shapely.area(rest) > 0]
    zones = book[["plot_id", "treatment"]].assign(rate=book.treatment.map(rates.by_treatment))
    base = pd.DataFrame({"plot_id": "", "treatment": "", "rate": np.full(len(rest), rates.base)})
    outlines = shapely.to_wkt([*strips, *rest], rounding_precision=8)
    table = pd.concat([zones, base], ignore_index=True)
    return table.assign(unit=rates.unit, outline=outlines, product=rates.product).astype(_TYPES)

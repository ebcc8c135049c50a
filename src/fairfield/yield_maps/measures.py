"""A monitor's measures in metres, and the yield that its flow makes.

A file seldom says whether it counts inches, feet or metres. The places of its records do.
"""

import math

import numpy as np
import pandas as pd

from fairfield.shared.errors import InputError
from fairfield.shared.record import Record
from fairfield.shared.value_units import KILOGRAMS, SQUARE_METRES
from fairfield.yield_maps.tracks import Track
from fairfield.yield_maps.yield_map import Flow

_LENGTHS = {"metres": 1.0, "feet": 0.3048, "inches": 0.0254, "centimetres": 0.01}
_LENGTHS |= {"millimetres": 0.001}
_SPEEDS = {"m/s": 1.0, "km/h": 1 / 3.6, "mph": 0.44704}
# Tonnes a hectare, in each unit of a wet yield; and more than any crop gives.
_YIELDS = {"t/ha": 1.0, "kg/ha": 0.001, "lb/ac": 10 * KILOGRAMS["lb"] / SQUARE_METRES["ac"]}
MOST_TONNES = 250
_SECONDS = {"s": 1.0, "h": 3600.0}
# A unit is known if it brings a column within this factor of what the places show.
_CLOSE = 1.25


def unit_of(column: pd.Series, shown: float, units: dict[str, float] = _LENGTHS) -> str | None:
    """Find the unit in which a column's usual value is about the one ``shown`` by the places."""
    if not (usual := column[column > 0].median()) > 0 or not shown > 0:
        return None
    gaps = {name: abs(math.log(size * usual / shown)) for name, size in units.items()}
    best = min(gaps, key=gaps.__getitem__)
    return best if gaps[best] < math.log(_CLOSE) else None


def header_width(records: pd.DataFrame, apart: float) -> float | None:
    """Return the header's logged width in metres, for passes that lie ``apart`` metres apart."""
    unit = unit_of(records.swath, apart) if "swath" in records else None
    return None if unit is None else _LENGTHS[unit] * records.swath[records.swath > 0].median()


def with_yield(
    records: pd.DataFrame,
    track: Track | None,
    width: float,
    metre: float,
    flow: Flow | None,
    record: Record,
) -> pd.DataFrame:
    """Add a yield from the flow, and a speed from the distance, where the records have those.

    ``metre`` is the length of a metre in the places' unit.
    """
    seconds = records.get("duration", 1.0)
    if "distance" in records and "speed" not in records:
        records = records.assign(speed=(records.distance / seconds).replace(np.inf, np.nan))
    if flow is None or "flow" not in records:
        return records
    dry = flow.factor * records.flow * (1 - records.get("moisture", 0.0) / 100)
    if flow.unit in _YIELDS:
        return records.assign(value=_YIELDS[flow.unit] * dry)
    if flow.unit is None:
        area = records.get("distance", records.speed * seconds) * records.get("swath", width)
        (record.detected if flow.factor != 1 else record.warn)(
            "The yield is the flow times its duration, over the distance times the swath, in the "
            f"file's own units and times {flow.factor:g}. For t/ha, give `flow_unit`, as "
            "in `flow_unit: lb/s`, in place of a `yield_factor`."
        )
        return records.assign(value=dry * seconds / area.where(area > 0))
    mass, _, per = flow.unit.partition("/")
    if per and "duration" not in records and flow.by_distance:
        record.warn("There is no `columns.duration`, so each record is taken to last a second.")
    kilograms = KILOGRAMS[mass] * dry * (seconds / _SECONDS[per] if per else 1)
    area = _travelled(records, track, metre, record) * _cut(records, width / metre)
    yields = 10 * kilograms / area.where(area > 0)
    if flow.factor == 1 and yields.median() > MOST_TONNES:
        raise InputError(
            f"'{flow.header}' in {flow.unit} gives {yields.median():,.0f} t/ha, "
            "which no crop yields. If it is a yield already, as John Deere's WetMass is, give "
            "`flow_unit: lb/ac`, `kg/ha` or `t/ha`."
        )
    return records.assign(value=yields)


def _cut(records: pd.DataFrame, width: float) -> pd.Series | float:
    return width * records.swath / records.swath.median() if "swath" in records else width


def _travelled(
    records: pd.DataFrame, track: Track | None, metre: float, record: Record
) -> pd.Series:
    key, units = ("distance", _LENGTHS) if "distance" in records else ("speed", _SPEEDS)
    lengths = records.get("distance", records.speed * records.get("duration", 1.0))
    if not (unit := track and unit_of(lengths, track.step / metre, units)):
        raise InputError(
            f"the places of the records do not show the unit of `columns.{key}`. Check it and "
            "`columns.duration`; or give `yield_factor` in place of `flow_unit`."
        )
    record.detected(f"The {key} is in {unit}, as the places show. The yield is in t/ha.")
    return lengths * units[unit]

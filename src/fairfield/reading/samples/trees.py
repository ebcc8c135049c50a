"""A list of trees by plot, summed to a value per hectare for each plot."""

import math
import re

import pandas as pd

from fairfield.keys.area import AreaKeys
from fairfield.keys.source import Source
from fairfield.keys.table import TableKeys
from fairfield.reading.parse.numbers import is_missing
from fairfield.reading.parse.table import Table, joined
from fairfield.shared.errors import InputError
from fairfield.shared.geometry import Rectangle
from fairfield.shared.lengths import metres_in
from fairfield.shared.record import Record
from fairfield.shared.value_units import SQUARE_METRES, per_area

_HECTARE = SQUARE_METRES["ha"]
_AREA_UNITS = {"ha": "ha|hectares?", "ac": "ac|acres?", "ft": r"ft[2²]|sq\W?ft", "m": "m[2²]|sqm"}
_ENDS_IN = r"(.*[\W_])?(%s)\W?"
# In m². A smaller one is an area in hectares or acres.
_LEAST_PLOT = 1
_UNITS = r"(?i).*[\W_](kg|g|t|mg|m2|m3|m²|m³)\W?"


def per_hectare(lines: pd.DataFrame, table: Table, source: Source, record: Record) -> pd.Series:
    """Sum each plot's trees. A plot whose only line has no tree counts as 0."""
    name, alone = table.sheet.name, ~lines["sample"].duplicated(keep=False)
    counted = lines.get("counted", pd.Series(True, lines.index))
    if key := next((key for key in ("diameter", "weight") if key in lines), None):
        amounts, empty = lines[key].where(counted, 0), alone & lines[key].isna()
        if (unfit := ~(amounts >= 0) & ~empty).any():
            raise InputError(
                f"{name}, line {lines.line[unfit].iloc[0]} has no "
                f"'{getattr(source.columns, key)}' of 0 or more. Fill it in: a tree that is left "
                "out would lower the total."
            )
    else:
        amounts, empty = counted.astype(float), alone & _names_no_tree(lines, table, source)
    if key == "diameter":
        amounts = math.pi / 4 * (amounts * metres_in(source.diameter_unit or "")) ** 2
    amounts = amounts.mask(empty, 0)
    square_metres = _areas(lines, source)
    if (unfit := ~(square_metres > 0) & (amounts > 0)).any():
        raise InputError(
            f"{name}, line {lines.line[unfit].iloc[0]}: the plot has no area. Give the plots' "
            "sides as `unit: {x: 20, y: 20}`, or a column of m² as `columns.area`, on every plot."
        )
    if (largest := square_metres.max()) < _LEAST_PLOT and "area" in lines:
        raise InputError(
            f"{name}: the largest plot has {largest:g} m², by the column '{source.columns.area}'. "
            "If that is in hectares or acres, end its header with `_ha` or `_ac`."
        )
    sums = (amounts * _HECTARE / square_metres).fillna(0).groupby(lines["sample"]).sum()
    record.detected(
        f"{(amounts > 0).sum():,} trees are summed to values per hectare for {len(sums):,} plots, "
        f"of which {(sums == 0).sum():,} are empty. A plot with no tree needs a line of its own."
    )
    if empty.any():
        record.warn(
            f"{empty.sum():,} plots have one line and no tree on it, first on line "
            f"{lines.line[empty].iloc[0]}, and count as 0. Delete any that was not visited."
        )
    return sums


def _names_no_tree(lines: pd.DataFrame, table: Table, source: TableKeys) -> pd.Series:
    named = set(map(joined, source.headers))
    others = [k for k, header in enumerate(table.headers) if joined(header) not in {"", *named}]
    cells = table.sheet.text.loc[lines.line, others]
    blank = (cells.apply(is_missing) | (cells == "0")).all(axis=1) & bool(others)
    return blank.set_axis(lines.index)


def _areas(lines: pd.DataFrame, source: Source) -> pd.Series:
    """Return the m² in which each tree was searched for. In nested plots, trees differ in it."""
    if "area" not in lines:
        return pd.Series(source.support.area * _metres(source) ** 2, lines.index)
    areas = lines.area.fillna(lines.groupby("sample").area.transform("first"))
    header = source.columns.area or ""
    named = (
        unit for unit, word in _AREA_UNITS.items() if re.fullmatch(_ENDS_IN % word, header, re.I)
    )
    return areas * SQUARE_METRES.get(next(named, ""), _metres(source) ** 2)


def _metres(source: AreaKeys) -> float:
    return metres_in(source.length_unit) or 1.0


def plot_support(lines: pd.DataFrame, source: Source) -> Rectangle:
    """Return the `unit`, or else a square as large as the usual plot."""
    if source.unit or "area" not in lines:
        return source.support
    side = math.sqrt(_areas(lines, source).groupby(lines["sample"]).max().median())
    return Rectangle(side / _metres(source), side / _metres(source)) if side > 0 else source.support


def name_and_unit(source: Source) -> tuple[str, str]:
    """Return what the sums are called, and their unit, which is always per hectare."""
    if source.columns.diameter:
        return "basal area", "m²/ha"
    header, given = source.columns.weight, source.value_unit
    if given:
        return header or "density", f"{known.amount if (known := per_area(given)) else given}/ha"
    if not header:
        return "density", "stems/ha"
    unit = re.fullmatch(_UNITS, header)
    return header, f"{unit[1].replace('2', '²').replace('3', '³') if unit else header}/ha"

"""Read and check one series of observations."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from fairfield.keys.source import Source
from fairfield.reading import systems
from fairfield.reading.bounding import frame_of, laid_in
from fairfield.reading.check import warn_of_trend_and_outliers
from fairfield.reading.detect.formats import Data, name_of
from fairfield.reading.layout import Farm, Placed
from fairfield.reading.preparation.extent import around_grid, around_points, around_shape, stepped
from fairfield.reading.preparation.values import analysed, are_signed
from fairfield.reading.samples.facts import facts_table
from fairfield.reading.samples.linking import not_reached
from fairfield.reading.samples.preparing import checked, prepared
from fairfield.reading.samples.results import read_samples
from fairfield.reading.samples.strata import spelled_as, strata_of_a_sheet
from fairfield.reading.steps import SideFiles, outline_of, read
from fairfield.reading.strata import strata_outline, strata_table
from fairfield.shared.arrays import squares_about
from fairfield.shared.domains.shapes import Shape, ring_table
from fairfield.shared.domains.table import domain_tables, run_table
from fairfield.shared.errors import InputError
from fairfield.shared.field import Field
from fairfield.shared.geometry import POINT, Rectangle
from fairfield.shared.georeference import Georeference
from fairfield.shared.grids.units import as_grid
from fairfield.shared.record import Record
from fairfield.shared.value_units import DAY_OF_THE_YEAR
from fairfield.storage.tables import Tables
from fairfield.trials.guessed import roomy_extent

_RECORD_TYPES = {"line": "int64", **dict.fromkeys(("x", "y", "value"), "float64"), "removed": "str"}
_NO_RECORDS = pd.DataFrame(columns=list(_RECORD_TYPES)).astype(_RECORD_TYPES)
_COVERAGE = {
    "plot_id": "str",
    "treatment": "str",
    "records": "int64",
    "counted": "int64",
    "used": bool,
}
_NO_COVERAGE = pd.DataFrame(columns=list(_COVERAGE)).astype(_COVERAGE)


def ingest(
    tables: Tables,
    source: Source,
    compares: bool,
    reads_results: bool,
    needs_places: bool,
    depth: float | None,
    data: Data | None,
    files: SideFiles,
) -> dict[str, pd.DataFrame]:
    record, inside, suspects = Record(), None, np.empty(0, int)
    outline = outline_of(source, files.boundary, record)
    outline = outline or strata_outline(source, files.strata, record)
    sheet, unreached = None, not_reached(None, pd.DataFrame(), record)
    if data is None:
        where, length_unit = frame_of(outline, source, record) if outline else (Georeference(), "")
        units = pd.DataFrame(columns=["x", "y", "value"], dtype=float)
        placed = Placed(units, source.support, length_unit=length_unit, georeference=where)
        shape = outline and laid_in(outline, where)
        field = _planned(source, placed, shape, record)
    elif source.layout == "points" and (reads_results or source.sample_sheet):
        results = read_samples(data, source, outline, files.sample_sheet, depth, record)
        _, source, outline, sheet, unreached = results
        placed = checked(results.placed, source, name_of(data), needs_places, record)
        units = prepared(placed, source, record)
        shape = outline and laid_in(outline, placed.georeference)
        field = _field(source, placed, units)
        if placed.located:
            suspects = warn_of_trend_and_outliers(units, source.trend, source.layout, record)
            field, shape = around_points(field, units.drop_duplicates(["x", "y"]), shape, record)
        elif shape is not None:
            field = around_shape(field, shape)
    else:
        placed = read(data, source, outline, files, record, compares)
        # Beside a curved line an outline may fold. What lies outside it has been left out.
        in_plots = files.field_book or (placed.farm and compares)
        own = None if placed.georeference.straightens or in_plots else outline
        shape = own and laid_in(own, placed.georeference)
        effects = tables.get("treatment_effects")
        plans = effects is not None or not compares
        units = analysed(placed.units, source.scale, source.trend, effects, plans, record)
        if reads_results and "measured" not in units:
            units = units.assign(measured=placed.units["value"])
        if placed.located:
            # A comparison has suspects of its own, and its analysis allows for a trend.
            suspects = warn_of_trend_and_outliers(
                units, source.trend, source.layout, Record() if compares else record
            )
        field = _field(source, placed, units)
        if placed.located and placed.step is None:
            field, shape = around_points(field, units, shape, record)
        elif placed.located:
            grid = as_grid(units) if placed.grid is None else placed.grid
            field, inside = around_grid(field, grid, shape, record)
    strata = strata_table(source, files.strata, placed.georeference, record, outline)
    if sheet and sheet.facts.strata and source.strata is None:
        strata = strata_of_a_sheet(sheet.facts, placed.georeference).astype(strata.dtypes)
    if "stratum" in units:
        units = units.assign(stratum=spelled_as(units.stratum, strata))
        unreached = unreached.assign(stratum=spelled_as(unreached.stratum, strata))
    return {
        "observations": units,
        "field": field.to_frame(),
        **domain_tables(field, inside, shape),
        "georeference": placed.georeference.to_frame(),
        "events": placed.events,
        "strata": strata,
        "sheet_facts": facts_table(sheet.facts if sheet else None),
        "unreached": unreached,
        **_farm_tables(placed.farm),
        "suspects": units.iloc[suspects].assign(observation=suspects),
        "ingest_record": record.to_frame(),
    }


def _farm_tables(farm: Farm | None) -> dict[str, pd.DataFrame]:
    records = _NO_RECORDS if farm is None else farm.records
    types = _RECORD_TYPES | dict.fromkeys(records.filter(["season", "treatment"]), "str")
    coverage = _NO_COVERAGE if farm is None or farm.coverage is None else farm.coverage
    return {
        "yield_records": records[list(types)].astype(types).reset_index(drop=True),
        "plot_coverage": coverage.astype(_NO_COVERAGE.dtypes).reset_index(drop=True),
        "strip_land": run_table(farm and farm.land),
        "field_edge": ring_table(farm and farm.edge),
    }


def _planned(source: Source, placed: Placed, shape: Shape | None, record: Record) -> Field:
    field = _field(source, placed, placed.units)
    if isinstance(source.strata, dict) and not source.extent:
        side = math.sqrt(sum(source.strata.values()))
        field = replace(field, extent=Rectangle(side, side))
    if source.cv:
        plot = source.pitch if source.pitch.area else Rectangle(1, 1)
        roomy = field.extent if field.extent.area else roomy_extent(plot)
        field = replace(field, guessed_cv=source.cv, extent=roomy)
    field = field if shape is None else around_shape(field, shape)
    if not field.extent.holds(field.unit):
        raise InputError(
            f"the `unit` is larger than the area, which spans {field.extent.width:.4g} × "
            f"{field.extent.height:.4g}. Give a smaller one, in the same lengths as the area."
        )
    if source.layout == "points":
        return stepped(replace(field, continuous=True), record)
    return stepped(replace(field, step=source.pitch), record)


def _field(source: Source, placed: Placed, units: pd.DataFrame) -> Field:
    """Describe the field from the config and the values. An unknown extent or step is 0 × 0."""
    values = units["value"].to_numpy()
    name = placed.value_name or "".join(source.value_columns) or "value"
    # One config may have a yield and a date among its traits, and gives the unit of the yield.
    dated = placed.value_unit == DAY_OF_THE_YEAR
    value_unit = placed.value_unit if dated else source.value_unit or placed.value_unit
    label = f"{name} ({value_unit})" if value_unit else name
    seasons = units["season"].nunique() if "season" in units else 1
    label = f"{name} (% of the season's mean)" if seasons > 1 else label
    treated = units.filter(["season", "treatment"]) if "treatment" in units else units[:0]
    length_unit = source.length_unit or placed.length_unit
    swath, boom = (placed.farm.swath, placed.farm.boom) if placed.farm else (0.0, 0.0)
    return Field(
        source.layout if len(values) else "none",
        placed.unit,
        step=placed.step or (source.plot_step.rectangle if source.plot_step else placed.unit),
        extent=source.extent.rectangle if source.extent else POINT,
        observations=len(values),
        mean=values.mean() if len(values) else source.level,
        variance=squares_about(values.mean(), values) / len(values) if len(values) else math.nan,
        length_unit=systems.length_unit(source, length_unit),
        value_unit=value_unit,
        value_label=source.scale.prefix + label,
        transform=source.scale,
        trend=source.trend,
        signed=are_signed(placed.units["value"].to_numpy()),
        seasons=seasons,
        shortest_strip=placed.shortest_strip,
        swaths=max(int(placed.unit.width / swath + 0.05), 1) if swath else 1,
        swath=swath,
        boom=boom,
        effects=max(len(treated.drop_duplicates()) - seasons, 0),
    )

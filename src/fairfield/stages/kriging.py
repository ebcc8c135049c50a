"""Krige the map from the samples, and cross-validate it."""

import math

import numpy as np
import pandas as pd
import shapely

from fairfield.config.sections import KrigingSettings
from fairfield.geostatistics.kriging.prediction import Kriged, Kriger
from fairfield.geostatistics.kriging.prediction_limits import back_transformed, with_limits
from fairfield.geostatistics.models.hypothesis import COMBINED
from fairfield.geostatistics.support.dispersion import rectangle_means
from fairfield.keys.source import Source
from fairfield.reading.detect.formats import Data
from fairfield.reading.steps import SideFiles
from fairfield.reading.targets import read_targets
from fairfield.shared.arrays import Floats
from fairfield.shared.errors import InputError
from fairfield.shared.geometry import Rectangle
from fairfield.storage.tables import Tables
from fairfield.surveys.area import Area
from fairfield.surveys.map_grid import cells_of, checked_resolution
from fairfield.surveys.mapping import STATISTICS

# Up to so many samples are all used. Of more, the nearest are.
_FEW_SAMPLES, _NEAREST = 500, 64
_MOST_LEFT_OUT = 20_000


def kriging(
    tables: Tables,
    settings: KrigingSettings,
    source: Source,
    data: Data | None,
    files: SideFiles,
    threads: int | None = None,
) -> dict[str, pd.DataFrame]:
    field, model = tables.field, tables.models[COMBINED]
    samples = tables["observations"].dropna(subset="value")
    places, values = samples[["x", "y"]].to_numpy(), samples.value.to_numpy()
    listed, targets, resolution = targets_of(tables, settings, source, files)
    sheet = tables["sheet_facts"]
    plan = sheet.iloc[0] if len(sheet) and sheet.purpose.iloc[0] == "map" else None
    planned = _planned_block(plan, field.unit)
    block = settings.block.rectangle if settings.block else planned
    block = block if block.area else field.unit
    neighbours = settings.neighbours or (_NEAREST if len(values) > _FEW_SAMPLES else None)
    kriger = Kriger(model, places, values, field.unit, block, neighbours, threads)

    def measured(kriged: Kriged, goal: Rectangle) -> pd.DataFrame:
        if not field.transform.logarithmic:
            return with_limits(kriged, settings.confidence)
        return back_transformed(kriged, settings.confidence, _within(tables, goal))

    mapped = kriger.predict(targets)
    chosen = np.unique(np.linspace(0, len(values) - 1, _MOST_LEFT_OUT).round().astype(int))
    left_out = kriger.cross_validate(chosen)
    observed = samples["measured" if "measured" in samples else "value"].to_numpy()[chosen]
    x, y = tables.georeference.to_data(*places[chosen].T)
    checked = pd.DataFrame({"x": x, "y": y, "observed": observed}).join(
        measured(left_out, field.unit)
    )
    errors = np.sqrt(np.where(left_out.variances > 0, left_out.variances, np.nan))
    checked["z_score"] = (values[chosen] - left_out.estimates) / errors
    predictions = listed[["x", "y"]].join(measured(mapped, block)).join(listed.iloc[:, 2:])
    facts = {
        "samples": len(values),
        "places": len(kriger.places),
        "neighbours": kriger.neighbours,
        "resolution": resolution,
        "width": float(block.width),
        "height": float(block.height),
        "confidence": settings.confidence,
        "outside": int((~shapely.intersects_xy(tables.area, *targets.T)).sum()) if files.at else 0,
        **_accuracy(checked),
        **_promise(tables, plan, block == planned, kriger.places, targets, mapped.variances),
    }
    return {
        "predictions": predictions,
        "cross_validation": checked,
        "kriging_record": pd.DataFrame([facts]),
    }


def targets_of(
    tables: Tables, settings: KrigingSettings, source: Source, files: SideFiles
) -> tuple[pd.DataFrame, Floats, float]:
    """Return the places as they are listed, their analysis's x and y, and any grid's resolution."""
    area, where = Area(tables.area), tables.georeference
    if not files.at:
        resolution = checked_resolution(area, settings.resolution)
        cells = cells_of(area, resolution)
        x, y = where.to_data(cells.x, cells.y)
        return cells.assign(x=x, y=y), cells[["x", "y"]].to_numpy(), resolution
    listed = read_targets(files.at, source, where)
    targets = np.column_stack(where.from_data(listed.x, listed.y))
    far = ~(np.hypot(*(targets - area.corner).T) < 10 * area.bounds.diagonal)
    if far.any():
        x, y = listed.loc[far, ["x", "y"]].iloc[0]
        raise InputError(
            f"{files.at.name} (`kriging.at`) has a place far from the samples: {x:.10g}, {y:.10g}. "
            "Correct it, and give all places in the coordinates of the data."
        )
    return listed, targets, math.nan


def _planned_block(plan: pd.Series | None, unit: Rectangle) -> Rectangle:
    if plan is None or not (plan.block_x > 0 and plan.block_y > 0):
        return unit
    return Rectangle(float(plan.block_x), float(plan.block_y))


def _within(tables: Tables, block: Rectangle) -> float:
    """Return the variance of a sample less that of a block; below 0 for a smaller block."""
    model, unit = tables.models[COMBINED], tables.field.unit
    if block == unit:
        return 0.0
    own = rectangle_means(model, [unit.width, block.width], [unit.height, block.height], "exact")
    noise = np.asarray(own.nugget_share) * [1, bool(unit.area)]
    return float(model.structured_sill * np.diff(own.F)[0] - model.nugget * np.diff(noise)[0])


def _accuracy(checked: pd.DataFrame) -> dict[str, float]:
    errors = checked.estimate - checked.observed
    return {
        "mean_error": errors.mean(),
        "rmse": math.sqrt(np.square(errors).mean()),
        "mean_squared_z": np.square(checked.z_score).mean(),
        "coverage": checked.observed.between(checked.lower, checked.upper).mean(),
    }


def _promise(
    tables: Tables,
    plan: pd.Series | None,
    as_planned: bool,
    samples: Floats,
    targets: Floats,
    variances: Floats,
) -> dict[str, object]:
    """Return the standard error that the plan promised, and the map's own by the same statistic."""
    if plan is None or not as_planned or plan.statistic not in ("max", *STATISTICS):
        return {"statistic": "", "promised": math.nan, "achieved": math.nan}
    field, promised = tables.field, float(plan.target)
    if plan.target_percent > 0 and field.has_scale:
        promised = field.from_percent(plan.target_percent)
    if plan.statistic == "max":
        # The plan's largest error is that between the samples, not beyond the outermost.
        between = shapely.intersects_xy(shapely.multipoints(samples).convex_hull, *targets.T)
        achieved = variances[between].max() if between.any() else math.nan
    else:
        achieved = STATISTICS[plan.statistic](variances)
    return {"statistic": plan.statistic, "promised": promised, "achieved": math.sqrt(achieved)}

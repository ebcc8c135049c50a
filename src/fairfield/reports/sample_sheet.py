"""The lists of places and of bags, as sheets that carry their plan and come back with values."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
import shapely

from fairfield.shared.covariates import covariates_of_terms, stored_terms
from fairfield.shared.domains.shapes import Shape
from fairfield.shared.domains.simplifying import simplified
from fairfield.shared.georeference import Georeference
from fairfield.shared.labels import COVARIATE, LIMITS
from fairfield.storage.tables import Tables
from fairfield.surveys.kriged_map import MapSummary
from fairfield.surveys.sheet_facts import MANY_CORNERS, OUTLINE, PLAN, SheetFacts, SheetStratum

# A spreadsheet's cell holds 32,767 characters, and a corner takes up to 38.
_LONGEST_CELL, _MOST_CORNERS = 32_000, 840
# A text stands on every line, so that lines can be lost, unless it would fill more than this.
_MOST_CHARACTERS, _FEWEST_COPIES = 200_000, 5


def listed_places(tables: Tables) -> pd.DataFrame:
    """Return the samples, and after them any reserves, which have no bag until they are used."""
    places, reserves = tables["sample_places"], tables.get("reserve_places", pd.DataFrame())
    if len(reserves):
        places = pd.concat([places, reserves.assign(composite=None)], ignore_index=True)
    if "stratum" in places and (places.stratum == "").all():
        return places.drop(columns="stratum")
    return places


def sample_sheet(places: pd.DataFrame, tables: Tables) -> pd.DataFrame:
    """Return the sheet of places. That of a second round also lists the samples so far."""
    sheet = _with_covariates_as_read(places).assign(value=math.nan)
    if lists_earlier_samples(tables):
        taken = tables["observations"]
        x, y = tables.georeference.to_data(taken.x, taken.y)
        values = taken.get("measured", taken["value"])
        for name, sign in zip(LIMITS, "<>", strict=True):
            if name in taken:
                limits = sign + taken[name].map("{:.12g}".format)
                values = values.astype(object).where(taken[name].isna(), limits)
        ids = [f"T{k + 1}" for k in range(len(taken))]
        earlier = pd.DataFrame({"sample_id": ids, "x": x, "y": y, "role": "taken", "value": values})
        if tables.purpose.kriges:
            earlier = _with_covariates_as_read(earlier.join(taken.filter(like=COVARIATE)))
        sheet = pd.concat([sheet, earlier], ignore_index=True)
    return _with_the_plan(sheet, int((sheet.role != "reserve").sum()), tables)


def lists_earlier_samples(tables: Tables) -> bool:
    """Say whether the sheet is of a second round, and can hold all that is known of the first."""
    if not tables.survey_plan.is_a_second_round:
        return False
    further = {"outline", "source", "repeats"} & set(tables["observations"])
    return not (tables.purpose.kriges and further)


def _with_covariates_as_read(table: pd.DataFrame) -> pd.DataFrame:
    """Put a column for each covariate in the place of its terms, unless a sheet has that header."""
    columns = covariates_of_terms(stored_terms(table))
    plain = table.drop(columns=list(table.filter(like=COVARIATE)))
    return plain.join(columns.drop(columns=[*plain, "value", PLAN, OUTLINE], errors="ignore"))


def laboratory_sheet(tables: Tables) -> pd.DataFrame | None:
    """Return the sheet of bags, or None where cores are not bulked."""
    if not tables.survey_plan.cores > 1:
        return None
    places = tables["sample_places"]
    bags = places.groupby("composite")
    sheet = bags.size().to_frame("cores")
    if "stratum" in places and (places.stratum != "").all() and (bags.stratum.nunique() == 1).all():
        sheet["stratum"] = bags.stratum.first()
    sheet = sheet.assign(from_places=bags.sample_id.agg(" ".join), value=math.nan)
    return _with_the_plan(sheet.reset_index(), len(sheet), tables)


def _with_the_plan(sheet: pd.DataFrame, lines: int, tables: Tables) -> pd.DataFrame:
    located = tables["sample_places"].x.notna().all()
    outline, error = _outline(tables) if located else ("", None)
    facts = _facts(tables, lines, error)
    if "sample_id" in sheet:
        # These are for people, and for programs written against earlier sheets.
        shown = facts.model_dump(include={"width", "height", "length_unit", "crs"})
        # A covariate may have such a name too.
        sheet = sheet.join(pd.DataFrame([shown]).drop(columns=list(sheet), errors="ignore"))
    texts = {OUTLINE: outline, PLAN: facts.text}
    for header, text in texts.items():
        copies = max(_MOST_CHARACTERS // max(len(text), 1), _FEWEST_COPIES)
        copied = np.arange(len(sheet)) % math.ceil(max(len(sheet), 1) / copies) == 0
        sheet = sheet.assign(**{header: pd.Series(text, sheet.index, dtype=object).where(copied)})
    return sheet


def _facts(tables: Tables, lines: int, outline_error: float | None) -> SheetFacts:
    plan, field, where = tables.survey_plan, tables.field, tables.georeference
    numbers = {key: getattr(plan, key) for key in ("target", "target_percent", "confidence")}
    if tables.purpose.plans_a_map:
        numbers |= {"width": field.unit.width, "height": field.unit.height}
        if (plan.width, plan.height) != (field.unit.width, field.unit.height):
            numbers |= {"block_x": plan.width, "block_y": plan.height}
    else:
        # A circle counts as the square of its area.
        shrink = math.sqrt(math.pi) / 2 if plan.shape == "circle" else 1
        numbers |= {"width": shrink * plan.width, "height": shrink * plan.height}
    thresholds: list[float] = []
    if tables.purpose.kriges:
        thresholds = list(dict.fromkeys(tables["exceedance"].threshold))
        block = MapSummary.from_frame(tables["kriging_record"]).support
        if block.area and (block.width, block.height) != (plan.width, plan.height):
            numbers |= {"block_x": block.width, "block_y": block.height}
    given: dict[str, Any] = {k: float(f"{v:.12g}") for k, v in numbers.items() if math.isfinite(v)}
    if plan.scheme and not plan.is_a_second_round:
        given["scheme"] = str(plan.scheme)
    if where.plane != where.crs and not where.straightens:
        frame, plain = asdict(where.moved(*tables.area.bounds[:2])), asdict(Georeference())
        given["frame"] = {key: own for key, own in frame.items() if own != plain[key]}
    facts = SheetFacts(
        purpose="map" if tables.purpose.kriges else plan.purpose,
        lines=lines,
        cores=int(plan.cores) if plan.cores > 1 else 1,
        statistic=plan.statistic,
        length_unit=field.length_unit,
        value_unit=field.value_unit,
        crs=where.crs,
        outline_error=outline_error,
        threshold=thresholds,
        **given,
    )
    whole = facts.model_copy(update={"strata": _strata(tables, with_outlines=True)})
    if len(whole.text) <= _LONGEST_CELL:
        return whole
    # A simpler outline would put some places outside their strata. The areas are enough.
    return facts.model_copy(update={"strata": _strata(tables, with_outlines=False)})


def _strata(tables: Tables, with_outlines: bool) -> list[SheetStratum]:
    found = []
    for name, area, outline in tables.get("strata", pd.DataFrame()).itertuples(index=False):
        drawn = _as_text(shapely.from_wkt(outline), tables) if outline and with_outlines else ""
        found.append(SheetStratum(name=name, area=area, outline=drawn))
    return found


def _outline(tables: Tables) -> tuple[str, float | None]:
    """Return the area as a text that fits in a cell, and its `outline_error`."""
    shape = tables.area
    if shapely.get_num_coordinates(shape) < MANY_CORNERS:
        return _as_text(shape, tables), None
    exact = _as_text(shape.simplify(0), tables)
    if len(exact) <= _LONGEST_CELL:
        return exact, 0.0
    shape = simplified(shape, _MOST_CORNERS)
    listed = listed_places(tables)
    places = np.column_stack(tables.georeference.from_data(listed.x, listed.y))
    if tables.survey_plan.is_a_second_round:
        places = np.vstack([places, tables["observations"][["x", "y"]]])
    farthest = shapely.distance(shape, shapely.points(places)).max()
    return _as_text(shape, tables), float(f"{1.01 * farthest + math.sqrt(shape.area) / 1e4:.3g}")


def _as_text(shape: Shape, tables: Tables) -> str:
    where = tables.georeference
    on_ground = shapely.transform(shape, lambda xy: np.column_stack(where.to_data(*xy.T)))
    return str(shapely.to_wkt(on_ground, rounding_precision=8))

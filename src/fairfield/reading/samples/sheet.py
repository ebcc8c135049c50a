"""A sample sheet or a laboratory sheet that fairfield wrote, in this release or an earlier one."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
import shapely
from pydantic import ValidationError

from fairfield.keys.source import Source
from fairfield.keys.table import TableKeys
from fairfield.reading.boundary import Outline
from fairfield.reading.bounding import frame_of, laid_in, with_checked_crs
from fairfield.reading.coordinates import unbroken_shapes
from fairfield.reading.detect.formats import Data, as_sheet, detect
from fairfield.reading.detect.sheet import Sheet
from fairfield.reading.parse.numbers import NumberReader, is_missing, looks_numeric
from fairfield.reading.parse.table import Table, find_table, header_line, joined
from fairfield.shared.arrays import Floats
from fairfield.shared.domains.shapes import edges_of
from fairfield.shared.errors import InputError
from fairfield.shared.georeference import Georeference
from fairfield.shared.labels import label_key
from fairfield.shared.record import Record
from fairfield.surveys.sheet_facts import MANY_CORNERS, OUTLINE, PLAN, SheetFacts

ID, BAG = "sample_id", "composite"
_OF_PLACES, _OF_BAGS = (ID, "x", "y", "role"), (BAG, "cores", PLAN)
# The marks of a sheet, by which it differs from a user's own table with the same headers.
_OWN = (PLAN, OUTLINE, "offset_x")


@dataclass(frozen=True)
class SampleSheet:
    """A plan's sheet. A laboratory sheet is ``of_bags``, and has no ids or coordinates.

    ``places`` has place, x, y, role, stratum and composite, with a row for each place or bag.
    ``earlier`` has, by place, the `value` of the rounds before this one, and any limits.
    """

    name: str
    facts: SheetFacts
    places: pd.DataFrame
    outline: Outline | None
    of_bags: bool
    earlier: pd.DataFrame

    @property
    def bulked(self) -> bool:
        return self.of_bags or self.facts.cores > 1


def marks_in(sheet: Sheet) -> tuple[str, ...]:
    """Return the headers that show a file to be one of our sheets, or none."""
    kinds = [*((*_OF_PLACES, own) for own in _OWN), _OF_BAGS]
    return next((marks for marks in kinds if header_line(sheet, marks) is not None), ())


def open_sample_sheet(file: Data, source: Source, record: Record) -> SampleSheet:
    """Read the file of the key `sample_sheet`. Only the data file follows the keys of its form."""
    source = source if source.sample_sheet == source.path else Source.model_construct()
    return read_sample_sheet(as_sheet(detect(file, source, Record())), source, record)


def read_sample_sheet(sheet: Sheet, source: TableKeys, record: Record) -> SampleSheet:
    marks = marks_in(sheet) or (_OF_PLACES if header_line(sheet, _OF_PLACES) else ())
    if not marks:
        raise InputError(
            f"{sheet.name} (`sample_sheet`) is not a sheet that fairfield wrote, or has lost some "
            "of its columns. Give the plan's sample_places.csv or laboratory_sheet.csv."
        )
    table, of_bags = find_table(sheet, marks, Record()), marks == _OF_BAGS
    listed = _cells(table, "cores" if of_bags else "role") != ""
    listed |= looks_numeric(_cells(table, "x")) & looks_numeric(_cells(table, "y"))
    table = table.only(listed, "", Record())
    if table.sheet.text.empty:
        raise InputError(f"{sheet.name} lists no places. Give the sheet as the plan wrote it.")
    ids, roles = _cells(table, ID), _cells(table, "role").str.lower()
    places = pd.DataFrame(
        {
            "place": "" if of_bags else ids.mask(ids == "", line_names(ids.index)),
            "x": _numbers(table, "x", source),
            "y": _numbers(table, "y", source),
            "role": roles.mask(roles == "", "sample"),
            "stratum": _cells(table, "stratum"),
            "composite": _cells(table, BAG),
        }
    )
    facts = _facts(table, record) or _facts_of_an_earlier_release(table, places, source)
    if facts.cores > 1:
        # A reserve has no bag until it is used.
        used = (places.role == "reserve") & ~places.composite.isin(["", "0"])
        if used.any():
            record.warn(f"Reserves were put into bags: {listed(list(places.place[used]), 20)}.")
        places.loc[used, "role"] = "sample"
    places = _with_lost_digits(places, table, facts, source, record)
    taken = table.only(places.role == "taken", "", Record())
    earlier = _results(taken, source).set_axis(places.place[taken.sheet.text.index])
    places = places[~places[BAG if of_bags else "place"].map(label_key).duplicated()]
    if (found := int((places.role != "reserve").sum())) < facts.lines:
        record.warn(
            f"{sheet.name} lists {found:,} of the plan's {facts.lines:,} "
            f"{'bags' if of_bags else 'places'}. The others count as not reached, and cannot be "
            "named. To name them, give the plan's own copy as `sample_sheet`."
        )
    outline = _outline(table, facts)
    return SampleSheet(sheet.name, facts, places, outline, of_bags, earlier.dropna(subset="value"))


def line_names(lines: pd.Index) -> pd.Series:
    """Name places that have no id by their lines."""
    return pd.Series([f"line {line}" for line in lines], lines, dtype="str")


def _cells(table: Table, header: str) -> pd.Series:
    """Return a column's text, which is empty where the column is absent."""
    text, headers = table.sheet.text, list(map(joined, table.headers))
    if header not in headers:
        return pd.Series("", text.index, dtype="str")
    cells = text[headers.index(header)].astype("str").str.removeprefix("'")
    return cells.mask(cells.isin(["NA", "#N/A", "NULL", "NaN", "nan"]), "")


def _numbers(table: Table, header: str, source: TableKeys) -> pd.Series:
    lines = table.sheet.text.index
    if is_missing(_cells(table, header)).all():
        return pd.Series(np.nan, lines)
    column = list(map(joined, table.headers)).index(header)
    reader = NumberReader(table.sheet, source, Record())
    return pd.Series(reader.places([column], f"column '{header}'")[:, 0], lines)


def _results(table: Table, source: TableKeys) -> pd.DataFrame:
    """Read the column `value`, in which a sheet writes censored values as they were given."""
    lines = table.sheet.text.index
    if is_missing(_cells(table, "value")).all():
        return pd.DataFrame({"value": np.nan}, lines)
    column, what = list(map(joined, table.headers)).index("value"), "column 'value'"
    keys = {"below_limit": source.below_limit or "half", "above_limit": "limit"}
    reader = NumberReader(table.sheet, source.model_copy(update=keys), Record())
    return reader.limits(column, what).assign(value=reader.read([column], what)[:, 0])


def _texts(table: Table, header: str) -> list[str]:
    """List a column's different texts, the commonest first."""
    cells = _cells(table, header)
    return list(cells[~is_missing(cells)].value_counts().index)


def _facts(table: Table, record: Record) -> SheetFacts | None:
    texts, found = _texts(table, PLAN), list[SheetFacts]()
    for text in texts:
        try:
            found.append(SheetFacts.model_validate_json(text))
        except ValidationError:
            continue
    if not found and any('"purpose"' in text for text in texts):
        raise InputError(
            f"{table.sheet.name}: the text in the column `{PLAN}` was changed or cut short. Copy "
            "that column again from the sheet that the plan wrote."
        )
    if any(facts != found[0] for facts in found):
        record.warn(
            f"{table.sheet.name} joins the lines of several plans, so its scheme is unknown. The "
            "area and the margin are those of the plan with most lines."
        )
        return found[0].model_copy(update={"scheme": "unknown", "lines": 0})
    return next(iter(found), None)


def _facts_of_an_earlier_release(
    table: Table, places: pd.DataFrame, source: TableKeys
) -> SheetFacts:
    roles = set(places.role)
    purpose: Literal["mean", "map", "pilot"] = (
        "pilot" if "pilot" in roles else "map" if "close_pair" in roles else "mean"
    )
    bags = places[(places.composite != "") & (places.role != "reserve")].drop_duplicates("place")
    given: dict[str, Any] = {
        key: next(iter(_texts(table, key)), "") for key in ("crs", "length_unit")
    }
    if _texts(table, OUTLINE):
        sides = {key: _numbers(table, key, source).max() for key in ("width", "height")}
        given |= {key: side for key, side in sides.items() if side > 0}
    cores = int(bags.composite.value_counts().max()) if len(bags) else 1
    return SheetFacts(purpose=purpose, cores=cores, **given)


def _outline(table: Table, facts: SheetFacts) -> Outline | None:
    texts = _texts(table, OUTLINE)
    shapes = (shapely.from_wkt(text, on_invalid="ignore") for text in texts)
    shape = next((each for each in shapes if each is not None and each.area > 0), None)
    if texts and shape is None:
        raise InputError(
            f"{table.sheet.name}: the text in the column `{OUTLINE}` was changed or cut short. "
            "Copy that column again from the sheet that the plan wrote, or empty it and give "
            "`boundary`."
        )
    name, error = f"the area of {table.sheet.name}", facts.outline_error or 0.0
    return shape and Outline(name, unbroken_shapes(shape, facts.crs), facts.crs, error)


def own_outline(sheet: SampleSheet, source: Source, record: Record) -> Outline | None:
    """Return the sheet's outline to serve as the boundary, and warn if it is not the plan's."""
    if sheet.outline is None:
        return None
    outline = with_checked_crs(sheet.outline, source, record)
    mend = "Give the plan's own `boundary` to be exact."
    if outline.error:
        record.warn(
            f"{sheet.name} holds a simplified outline, whose area is the true one. Places lie up "
            f"to {outline.error:,g} outside it, and a map may lack small parts or holes. {mend}"
        )
    corners = shapely.get_num_coordinates(outline.shape)
    if sheet.facts.outline_error is not None or corners < MANY_CORNERS:
        return outline
    record.warn(
        f"{sheet.name} is of an earlier release, which simplified an intricate outline. The area, "
        f"and a total that is not by strata, may then be off by several percent. {mend}"
    )
    # A simplified outline lies nearer to the true one than its longest side.
    start, end = edges_of(laid_in(outline, frame_of(outline, source, Record())[0]))
    return outline._replace(error=np.hypot(*(end - start).T).max())


def _with_lost_digits(
    places: pd.DataFrame, table: Table, facts: SheetFacts, source: TableKeys, record: Record
) -> pd.DataFrame:
    """Restore from the offsets any degrees that were rounded. A place that was moved stays."""
    if not facts.frame:
        return places
    frame: dict[str, Any] = facts.frame
    offsets = (_numbers(table, f"offset_{key}", source) for key in "xy")
    planned = np.column_stack(Georeference(**frame).to_data(*offsets))
    written = places[["x", "y"]].to_numpy()
    step = _last_decimal(written)
    rounded = (np.abs(written - planned) <= step).all(axis=1)
    # A millionth of a degree is a decimetre.
    if step < 1e-6 or not rounded.any():
        return places
    record.detected("x and y have lost digits, and are restored from the offsets.")
    x, y = np.where(rounded[:, None], planned, written).T
    return places.assign(x=x, y=y)


def _last_decimal(numbers: Floats) -> float:
    """Return the coarsest power of ten that either column is rounded to."""
    known = numbers[np.isfinite(numbers).all(axis=1)]
    fits = (np.abs(known.round(k) - known) < 1e-11 for k in range(7))
    return next((10.0**-k for k, own in enumerate(fits) if own.all(axis=0).any()), 0.0)

"""The plan of a strip trial, on one page for the cab."""

from typing import NamedTuple

import pandas as pd

from fairfield.reports.canvas import Picture
from fairfield.reports.pages import render
from fairfield.reports.trial_answer import amount, hopeless
from fairfield.shared.field import Field
from fairfield.shared.lengths import metres_in
from fairfield.shared.value_units import SQUARE_METRES
from fairfield.shared.words import number
from fairfield.storage.tables import Tables

# With more blocks than this, their order is left to the field book.
_MOST_BLOCKS = 40


class LandUnits(NamedTuple):
    """Lengths and areas in a grower's own units: feet and acres, or metres and hectares."""

    metres: float | None
    imperial: bool

    @classmethod
    def of(cls, field: Field, rate_unit: str = "") -> "LandUnits":
        metres = metres_in(field.length_unit)
        per_acre = (rate_unit or field.value_unit).endswith(("/ac", "/acre"))
        return cls(metres, per_acre or metres == metres_in("ft"))

    def length(self, length: float, digits: int = 3) -> str:
        if self.metres is None:
            return number(length, digits)
        unit = "ft" if self.imperial else "m"
        return f"{number(length * self.metres / (metres_in(unit) or 1), digits)} {unit}"

    def area(self, area: float) -> str:
        if self.metres is None:
            return f"{number(area)} square units"
        key, word = ("ac", "acres") if self.imperial else ("ha", "ha")
        return f"{number(area * self.metres**2 / SQUARE_METRES[key])} {word}"


def land_units(tables: Tables) -> LandUnits:
    zones = tables.get("prescription", pd.DataFrame())
    return LandUnits.of(tables.field, zones.unit.iloc[0] if len(zones) else "")


def strip_plan(name: str, tables: Tables, picture: Picture) -> str:
    book, field, best = tables["field_book"], tables.field, tables.recommendation
    zones, planted = tables["prescription"], book[book.role != "filler"]
    buffers = best.asked.guard_x * field.step.width, best.asked.guard_y * field.step.height
    width, length = best.plot.width + 2 * buffers[0], best.plot.height + 2 * buffers[1]
    blocks = (
        book.sort_values(["block", "offset_y", "offset_x"]).groupby("block").treatment.agg(list)
    )
    return render(
        "strip_plan",
        title=f"{name}: strip trial",
        best=best,
        machinery=tables.machinery,
        caution=best.doubt or hopeless(best, tables.machinery),
        detects=amount(best, best.planned),
        field=field,
        land=land_units(tables),
        picture=picture,
        strips=planted.treatment.value_counts(sort=False).sort_index(key=_by_amount).to_dict(),
        width=width,
        length=length,
        buffer=buffers[1],
        rates=dict(zip(zones.treatment, zones.rate, strict=True)),
        rate_unit=zones.unit.iloc[0] if len(zones) else "",
        lines=len(tables["guidance_lines"]),
        blocks=blocks.to_dict() if len(blocks) <= _MOST_BLOCKS else {},
    )


def _by_amount(names: pd.Index) -> pd.Index:
    return pd.Index(pd.to_numeric(names, errors="coerce"))

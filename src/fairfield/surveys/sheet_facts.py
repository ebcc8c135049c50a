"""What a sample sheet says of the survey that it was planned for."""

import math
from dataclasses import dataclass
from typing import Literal

import pandas as pd
from pydantic import BaseModel, ConfigDict

from fairfield.shared.results import Row

# The headers of the two columns of a sheet that hold its facts and its area.
PLAN, OUTLINE = "plan", "outline"
# Earlier releases simplified an outline of over 600 corners, but seldom to fewer than these.
MANY_CORNERS = 150
_NUMBERS = ("target", "target_percent", "confidence", "block_x", "block_y")
_TYPES = {"purpose": "str", "scheme": "str", "cores": "int64", "statistic": "str"}
_TYPES |= dict.fromkeys(_NUMBERS, "float64")


class SheetStratum(BaseModel):
    """A stratum's area, and any outline as WKT in the sheet's own coordinates."""

    name: str
    area: float
    outline: str = ""


class SheetFacts(BaseModel):
    """The design of a survey. A sheet holds it as one text, which no spreadsheet rounds.

    ``lines`` counts the places or bags that the sheet listed, without reserves. ``width`` and
    ``height`` are the support of a sample. Where x and y are degrees, ``frame`` is the
    `Georeference` that leads to them from the offsets. An outline with many corners has an
    ``outline_error``: how far outside it a place may lie. It is 0 unless that was simplified.
    Samples that are added to a kriged map carry its ``threshold``.
    """

    model_config = ConfigDict(frozen=True, defer_build=True)

    purpose: Literal["mean", "map", "pilot"]
    scheme: Literal["random", "stratified", "grid", "unknown"] = "unknown"
    lines: int = 0
    cores: int = 1
    target: float | None = None
    target_percent: float | None = None
    confidence: float | None = None
    statistic: str = ""
    block_x: float | None = None
    block_y: float | None = None
    width: float = 0
    height: float = 0
    length_unit: str = ""
    value_unit: str = ""
    crs: str = ""
    frame: dict[str, float | str] = {}
    strata: list[SheetStratum] = []
    outline_error: float | None = None
    threshold: list[float] = []

    @property
    def text(self) -> str:
        return self.model_dump_json(exclude_defaults=True)


def facts_table(facts: SheetFacts | None) -> pd.DataFrame:
    """Return one row, or none where there is no sheet."""
    rows = [facts.model_dump(include=set(_TYPES))] if facts else []
    rows = [{key: math.nan if own is None else own for key, own in row.items()} for row in rows]
    return pd.DataFrame(rows, columns=list(_TYPES)).astype(_TYPES)


@dataclass(frozen=True)
class SheetPlan(Row):
    """What a sample sheet says of the plan that its places were drawn by."""

    purpose: str = ""
    scheme: str = "unknown"
    statistic: str = ""
    target: float = math.nan
    target_percent: float = math.nan
    confidence: float = math.nan
    block_x: float = math.nan
    block_y: float = math.nan

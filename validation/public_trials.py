"""The public uniformity trials of agridat, as grids grouped by the field that they grew on."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

# The column that tells separate fields of one file apart, and the one that orders their seasons.
_FIELD_COLUMNS = {"hansen.multi": "field", "summerby.multi": "range", "smith.beans": "expt"}
_FIELD_COLUMNS |= {"saunders.maize": "year", "sayer.sugarcane": "year", "tulaikow.wheat": "season"}
_SEASON_COLUMNS = ("year", "season", "crop")
# A second measurement of the same harvest is no other season.
_BY_PRODUCTS = "straw|leafwt|rootct|1932stover"
_VALUE_COLUMNS = ("yield", "grain", "roots")
FEWEST_TO_HALVE = 200

# No choice of method was made with these in view. Only the final constants draw on them.
UNTOUCHED = """ansari.wheat batchelor.walnut delgadillolopez.sesame haritonenko.sugarbeet
holtsmark.timothy jegorow.oats li.millet masood.rice moore.fallcauliflower moore.sweetcorn
oliveira.lupin piepho.barley sayer.sugarcane tulaikow.wheat williams.cotton""".split()  # noqa: SIM905


@dataclass(frozen=True)
class PublicField:
    """``source`` is the file. Fields of one source are always left out together."""

    source: str
    name: str
    seasons: dict[str, np.ndarray]

    def halves(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Each half beside the other, cut across the longer side, in the first and last season."""
        grids = list(self.seasons.values())
        for grid in map(trimmed, grids[:1] + grids[1:][-1:]):
            if np.isfinite(grid).sum() >= FEWEST_TO_HALVE:
                axis = int(grid.shape[1] > grid.shape[0])
                half = grid.shape[axis] // 2
                one, other = (trimmed(grid.take(range(k, k + half), axis)) for k in (0, half))
                yield from ((one, other), (other, one))


def trimmed(grid: np.ndarray) -> np.ndarray:
    row, col = np.nonzero(np.isfinite(grid))
    return grid[row.min() : row.max() + 1, col.min() : col.max() + 1]


def public_fields(folder: Path) -> list[PublicField]:
    fields = []
    for file in sorted(folder.glob("*.uniformity.txt")):
        source = file.name.removesuffix(".uniformity.txt")
        table = pd.read_csv(file, sep=r"\s+")
        table["value"] = table[next(key for key in _VALUE_COLUMNS if key in table)]
        if "crop" in table:
            table = table[~table.crop.str.contains(_BY_PRODUCTS)]
        apart = _FIELD_COLUMNS.get(source)
        for label, rows in table.groupby(apart) if apart else [("", table)]:
            rows = rows.drop(columns=apart or []).dropna(subset="value")
            fields.append(PublicField(source, f"{source} {label}".strip(), _seasons(rows)))
    return fields


def _seasons(rows: pd.DataFrame) -> dict[str, np.ndarray]:
    row, col = (np.unique(rows[key], return_inverse=True)[1] for key in ("row", "col"))
    labels = rows[next((key for key in _SEASON_COLUMNS if key in rows), "row")].to_numpy()
    labels = labels if rows.columns.isin(_SEASON_COLUMNS).any() else np.zeros(len(rows), int)
    grids = {}
    for label in np.unique(labels):
        grid, own = np.full((row.max() + 1, col.max() + 1), np.nan), labels == label
        grid[row[own], col[own]] = rows.value[own]
        grids[str(label)] = grid
    return grids

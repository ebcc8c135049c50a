"""From one half of a field, how well is the variance of each plot shape in the other predicted?

Give the folder of agridat's uniformity trials, or set FAIRFIELD_DATA_DIR to the one above it.
"""

import os
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from fairfield import analyse
from fairfield.grids.units import as_grid
from fairfield.support.plots import shapes_up_to
from fairfield.variography.blocks import block_variances
from fairfield.variography.power_law import heterogeneity_indices, law_variance

CLASSIC = Path(__file__).resolve().parents[1] / "config" / "classic-trials.yaml"


def trials(folder: Path) -> Iterator[tuple[str, np.ndarray, dict]]:
    """Each complete grid of 400 units or more and 12 a side, with its unit where that is known."""
    datasets = yaml.safe_load(CLASSIC.read_text())["datasets"].values()
    units = {each["url"].rpartition("/")[2]: each["unit"] for each in datasets}
    for file in sorted(folder.glob("*.uniformity.txt")):
        table = pd.read_csv(file, sep=r"\s+")
        if table.duplicated(["row", "col"]).any():
            continue
        for column in table.select_dtypes("number").columns.drop(["row", "col"]):
            grid = as_grid(table.assign(value=table[column]))
            if grid.size >= 400 and min(grid.shape) >= 12 and not np.isnan(grid).any():
                name = f"{file.name.removesuffix('.uniformity.txt')}, {column}"
                yield name, grid, units.get(file.name, {"x": 1, "y": 1})


def errors(known: np.ndarray, other: np.ndarray, unit: dict) -> dict[str, float]:
    """The mean absolute error of ln(V(shape) / V(1 × 1)), by predictor."""
    x, y = shapes_up_to(8, 8)
    across, up = other.shape[1] // x, other.shape[0] // y
    keep = (across >= 2) & (up >= 2) & (across * up >= 10)
    x, y = x[keep], y[keep]
    truth = block_variances(other, x, y).variance.to_numpy()
    law = heterogeneity_indices(x, y, block_variances(known, x, y).variance.to_numpy())
    # On a grid `combined` draws on the ladder alone, so the other default hypotheses can be spared.
    analysis = analyse(known, hypotheses=["ladder", "anisotropic"], unit=unit, lazy=True)
    variances = (
        analysis.table("dispersion").set_index(["hypothesis", "units_x", "units_y"]).variance
    )
    predicted = {
        "independence": 1 / (x * y),
        "Smith's law": law_variance(law.b, law.b, x, y),
        "b_x and b_y": law_variance(law.b_x, law.b_y, x, y),
    }
    for name in ("anisotropic", "ladder", "combined"):
        predicted[name] = variances[name][list(zip(x, y, strict=True))].to_numpy()
    return {
        name: float(np.abs(np.log(each / each[0] / (truth / truth[0])))[1:].mean())
        for name, each in predicted.items()
    }


def scores(folder: Path) -> pd.DataFrame:
    rows = {}
    for name, grid, unit in trials(folder):
        axis = int(grid.shape[1] > grid.shape[0])
        half = grid.shape[axis] // 2
        one, other = (grid.take(range(start, start + half), axis) for start in (0, half))
        rows[name] = pd.DataFrame([errors(one, other, unit), errors(other, one, unit)]).mean()
    return pd.DataFrame(rows).T


if __name__ == "__main__":
    usual = Path(os.environ.get("FAIRFIELD_DATA_DIR", "."), "agridat")
    table = scores(Path(sys.argv[1]) if sys.argv[1:] else usual)
    if table.empty:
        sys.exit(f"No trials found.\n{__doc__}")
    print(pd.concat([table, table.agg(["mean", "median"])]).round(3).to_string())
    best = table[["Smith's law", "b_x and b_y"]].median().min()
    print(f"combined is {1 - table.combined.median() / best:.1%} below the better law")

"""Maps of amounts with many zeros, under each transform."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from validation.any_support import Grid, grids
from validation.decisions import CHECKED, Survey, blocks_of, of_grids

TRANSFORMS = ("none", "sqrt", "normal_score")
_QUADRAT, _SURVEYS = 20, 5


def _grids(folder: Path) -> Iterator[Grid]:
    trees = pd.read_csv(folder / "surveys/bei_trees.csv")
    edges = np.arange(0, 1001, _QUADRAT), np.arange(0, 501, _QUADRAT)
    counts = np.histogram2d(trees.x, trees.y, edges)[0]
    x, y = np.indices(counts.shape).reshape(2, -1) + 400.5
    for seed in range(2 * _SURVEYS):
        yield Grid("Trees", "", pd.DataFrame({"x": x, "y": y, "value": counts.ravel()}), seed)
    for grid in grids(folder):
        if grid.seed < (1 if grid.name else _SURVEYS):
            values = grid.cells["value"]
            yield grid._replace(cells=grid.cells.assign(value=(values - values.median()).clip(0)))


def _rows(survey: Survey) -> list[dict[str, object]]:
    others = survey.places.drop(survey.samples.index)
    places, rows = others.sample(min(CHECKED, len(others)), random_state=1), []
    side = 5 if len(survey.places) > CHECKED else 3
    blocks, truth = blocks_of(survey.places, side), places["value"].to_numpy()
    for transform in TRANSFORMS:
        found = survey.mapped(places, transform).table("predictions")
        means = survey.mapped(blocks, transform, block={"x": side, "y": side}).table("predictions")
        held = (found.lower <= truth) & (truth <= found.upper)
        rows.append(
            {
                "group": f"{survey.group}, `{transform}`",
                "negative": (found.lower < 0).mean(),
                "high": held[found.estimate >= found.estimate.quantile(0.75)].mean(),
                "wet": held[truth > 0].mean(),
                "highest": held[truth >= np.quantile(truth, 0.9)].mean(),
                "bias": means.estimate.mean() / blocks["value"].mean() - 1,
            }
        )
    return rows


def summary(folder: Path, mapped: Callable = map) -> pd.DataFrame:
    found = pd.DataFrame(row for rows in mapped(_rows, of_grids(_grids(folder))) for row in rows)

    def row(own: pd.DataFrame) -> dict[str, str]:
        return {
            "negative limits": f"{own.negative.mean():.0%}",
            "limits hold, highest quarter of the map (worst survey)": (
                f"{own.high.mean():.0%} ({own.high.min():.0%})"
            ),
            "where the truth is above 0": f"{own.wet.mean():.0%}",
            "highest tenth of the truth": f"{own.highest.mean():.0%}",
            "bias ± standard error": f"{own.bias.mean():+.1%} ± {own.bias.sem():.1%}",
        }

    return pd.DataFrame({group: row(own) for group, own in found.groupby("group", sort=False)}).T

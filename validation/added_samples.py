"""Samples that `kriging.add_samples` places, against sets of random ones."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from fairfield import Analysis, krige
from validation.any_support import grids
from validation.decisions import Survey, of_grids, of_jura

ADDED, RANDOM_SETS, _MOST_CELLS = 20, 20, 12_000


def _trial(survey: Survey) -> dict[str, object]:
    cells, random = survey.places, np.random.default_rng(len(survey.places))
    if not survey.side:
        cells = survey.mapped(None).table("predictions")[["x", "y"]].assign(value=0.0)
    places = cells.iloc[:: 1 + len(cells) // _MOST_CELLS]
    truth, median = places["value"].to_numpy(), places["value"].median()
    free = cells.drop(survey.samples.index) if survey.side else cells
    # As points, so that a new sample is a cell wherever in it the plan puts it.
    points = survey._replace(side=0)
    first = points.mapped(places, add_samples=ADDED)

    def chosen(mapped: Analysis) -> pd.DataFrame:
        new = mapped.table("sample_places")[["x", "y"]].assign(value=0.0)
        return free.iloc[KDTree(free[["x", "y"]]).query(new[["x", "y"]])[1]] if survey.side else new

    def errors(new: pd.DataFrame) -> tuple[float, float, float]:
        both = pd.concat([survey.samples, new])
        # Just off the samples, since a sampled cell would have no error, wherever it lay.
        found = krige(first.variogram("combined"), *both.to_numpy().T, places.x + 1e-6, places.y)
        stated, real = (
            np.sqrt(np.mean(np.square(own)))
            for own in (found.standard_error, found.estimate - truth)
        )
        return stated, real, np.mean((found.estimate > median) != (truth > median))

    randoms = np.array(
        [errors(free.sample(ADDED, random_state=random)) for _ in range(RANDOM_SETS)]
    )
    stated, real, _ = errors(chosen(first))
    plan, before = first.table("survey_plan").iloc[0], errors(free[:0])[0]
    row = {
        "group": survey.group,
        "beats": stated < randoms[:, 0].min(),
        "gain": (before - stated) / (before - randoms[:, 0].min()),
        "promise": (1 - plan.standard_error / plan.error_so_far) / (1 - stated / before),
    }
    if not survey.side:
        return row
    wrong = errors(chosen(points.mapped(places, add_samples=ADDED, threshold=median)))[2]
    return row | {"real": np.mean(real < randoms[:, 1]), "wrong": np.mean(wrong < randoms[:, 2])}


def summary(folder: Path, mapped: Callable = map) -> pd.DataFrame:
    some = (grid for grid in grids(folder) if grid.seed < (1 if grid.name else 5))
    found = pd.DataFrame(mapped(_trial, [*of_grids(some), *of_jura(folder)]))

    def row(own: pd.DataFrame) -> dict[str, str]:
        beaten = {key: f"{own[key].mean():.0%}".replace("nan%", "–") for key in ("real", "wrong")}
        return {
            "standard error below the best random set's": f"{own.beats.sum()} of {len(own)}",
            "its fall / the best set's (worst)": f"{own.gain.mean():.2f} ({own.gain.min():.2f})",
            "promised fall / that fall": f"{own.promise.mean():.2f}",
            "random sets beaten in real error": beaten["real"],
            "and in the share on the wrong side": beaten["wrong"],
        }

    return pd.DataFrame({group: row(own) for group, own in found.groupby("group", sort=False)}).T

"""Chances and shares above a threshold, on grids where every cell is known and on Jura."""

import subprocess
import tempfile
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from fairfield import Analysis, analyse
from validation.any_support import Grid, grids
from validation.kriged_maps import METALS

SAMPLES, CHECKED, MOST_CELLS = 150, 2000, 20_000
QUANTILES = (0.25, 0.5, 0.75, 0.9)
_COLUMNS = ["x", "y", "value"]


class Survey(NamedTuple):
    """``samples`` and the true ``places``, each with x, y and value. Cells have a ``side``."""

    group: str
    name: str
    samples: pd.DataFrame
    places: pd.DataFrame
    side: int = 0

    @property
    def thresholds(self) -> list[float]:
        """Quantiles of the true values, moved off any value that recurs."""
        values = self.places["value"]
        return (values.quantile(QUANTILES) + 1e-6 * values.std()).drop_duplicates().tolist()

    def mapped(
        self, places: pd.DataFrame | None, transform: str = "none", **kriging: object
    ) -> Analysis:
        unit = {"unit": {"x": self.side, "y": self.side}} if self.side else {}
        with tempfile.TemporaryDirectory() as folder:
            if places is not None:
                places[["x", "y"]].to_csv(at := Path(folder, "at.csv"), index=False)
                kriging["at"] = at
            return analyse(
                self.samples,
                layout="points",
                purpose="kriging",
                columns={key: key for key in _COLUMNS},
                coordinates="lengths",
                transform=transform,
                kriging=kriging,
                missing=[],
                strays="keep",
                tables="needed",
                **unit,
            )


def of_grids(every: Iterable[Grid]) -> Iterator[Survey]:
    for grid in every:
        random = np.random.default_rng([40, grid.seed, len(grid.cells)])
        samples = grid.cells.iloc[random.permutation(len(grid.cells))[:SAMPLES]]
        yield Survey(grid.group, grid.group + grid.name, samples, grid.cells, side=1)


def of_jura(folder: Path) -> Iterator[Survey]:
    parts = [pd.read_csv(folder / f"surveys/jura_{own}.csv") for own in ("samples", "validation")]
    for metal in METALS:
        tables = (own[["Xloc", "Yloc", metal]].set_axis(_COLUMNS, axis=1) for own in parts)
        yield Survey("Jura, 7 metals", metal, *tables)


def blocks_of(cells: pd.DataFrame, side: int) -> pd.DataFrame:
    tiles = cells.groupby([(cells[key] - cells[key].min()) // side for key in "xy"])
    return tiles.mean()[tiles.size() == side**2].reset_index(drop=True)


def _held(mapped: Analysis, truth: pd.Series) -> dict[str, float]:
    shares = mapped.table("exceedance")
    true = np.array([(truth > own).mean() for own in shares.threshold])
    held = (shares.lower - 1e-9 <= true) & (true <= shares.upper + 1e-9)
    cut = [(mapped.table("predictions").estimate > own).mean() for own in shares.threshold]
    errors = {"error": np.abs(shares.share - true).mean(), "cut": np.abs(cut - true).mean()}
    return {"held": held.mean(), "width": (shares.upper - shares.lower).mean()} | errors


def _indicator_kriging(survey: Survey, places: pd.DataFrame) -> np.ndarray:
    with tempfile.TemporaryDirectory() as folder:
        for number, threshold in enumerate(survey.thresholds):
            above = survey.samples.assign(above=(survey.samples["value"] > threshold).astype(int))
            above.to_csv(Path(folder, f"{number}.samples.csv"), index=False)
            places[["x", "y"]].to_csv(Path(folder, f"{number}.places.csv"), index=False)
        script = Path(__file__).with_suffix(".R")
        subprocess.run(["Rscript", script, folder], check=True, capture_output=True)
        found = (Path(folder, f"{k}.gstat.csv") for k in range(len(survey.thresholds)))
        return np.column_stack([pd.read_csv(own).chance for own in found])


def trial(survey: Survey, transform: str = "normal_score") -> dict[str, object]:
    thresholds, places = survey.thresholds, survey.places
    mapped = survey.mapped(places, transform, threshold=thresholds)
    row: dict[str, object] = {"group": survey.group, "field": survey.name}
    row |= _held(mapped, places["value"])
    if survey.side:
        side = 10 if len(places) > MOST_CELLS else 5 if len(places) > CHECKED else 3
        blocks = blocks_of(places, side)
        of_blocks = survey.mapped(
            blocks, transform, threshold=thresholds, block={"x": side, "y": side}
        )
        row |= {f"block_{key}": own for key, own in _held(of_blocks, blocks["value"]).items()}
    unsampled = np.flatnonzero(
        ~(places.x + 1j * places.y).isin(survey.samples.x + 1j * survey.samples.y)
    )
    checked = np.random.default_rng(0).permutation(unsampled)[:CHECKED]
    above = places["value"].to_numpy()[checked, None] > thresholds
    ours = mapped.table("predictions").filter(like="probability").to_numpy()[checked]
    theirs = _indicator_kriging(survey, places.iloc[checked])
    brier = np.mean(np.square(ours - above)) / np.mean(np.square(theirs - above))
    return row | {"brier": brier, "chances": ours.ravel(), "above": above.ravel()}


def _with_the_worst(own: pd.DataFrame, key: str, form: str, worst: str) -> str:
    """The mean, and in brackets the worst field; of a single field, its worst survey."""
    each = own.groupby("field")[key].mean() if own.field.nunique() > 1 else own[key]
    return (
        f"{form} ({form})".format(own[key].mean(), each.agg(worst)) if each.notna().any() else "–"
    )


def summary(folder: Path, mapped: Callable = map) -> dict[str, pd.DataFrame]:
    found = pd.DataFrame(mapped(trial, [*of_grids(grids(folder)), *of_jura(folder)]))
    headers = {
        "brier": ("Brier score / gstat's", "{:.2f}", "max"),
        "held": ("limits hold, cells", "{:.0%}", "min"),
        "block_held": ("limits hold, blocks", "{:.0%}", "min"),
        "width": ("their width, cells", "{:.0%}", "max"),
        "error": ("error of the share, cells", "{:.1%}", "max"),
        "cut": ("that of cutting the map", "{:.1%}", "max"),
    }
    groups = [*found.groupby("group", sort=False), (f"All {len(found)} surveys", found)]
    shares = {
        group: {header: _with_the_worst(own, key, *how) for key, (header, *how) in headers.items()}
        for group, own in groups
    }
    return {"shares": pd.DataFrame(shares).T, "reliability": _reliability(found)}


def _reliability(found: pd.DataFrame) -> pd.DataFrame:
    """How often a value was above its threshold, by the chance that it was given."""
    edges, rows = np.array([0, 2, 10, 30, 50, 70, 90, 98, 100]), {}
    labels = [f"{low} to {high}%" for low, high in pairwise(edges)]
    for group, own in found.groupby("group", sort=False):
        chances, above = (pd.Series(np.concatenate(list(own[key]))) for key in ("chances", "above"))
        bins = pd.cut(100 * chances, edges, labels=labels, include_lowest=True)
        means = pd.DataFrame({"said": chances, "found": above}).groupby(bins, observed=True).mean()
        rows[group] = means.apply(lambda row: f"{row.said:.1%} / {row.found:.1%}", axis=1)
    return pd.DataFrame(rows).fillna("–")


def cadmium(folder: Path) -> dict[str, str]:
    """The share of Jura's validation places above 0.8 mg/kg, with no transform."""
    survey = next(of_jura(folder))
    mapped = survey.mapped(survey.places, threshold=0.8)
    [share] = mapped.table("exceedance").itertuples()
    return {
        "cadmium_true": f"{(survey.places['value'] > 0.8).mean():.0%}",
        "cadmium_cut": f"{(mapped.table('predictions').estimate > 0.8).mean():.0%}",
        "cadmium": f"{share.share:.0%} ({share.lower:.0%} to {share.upper:.0%})",
    }

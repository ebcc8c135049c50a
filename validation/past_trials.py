"""A plan from some trials of a series, tried on the other trials of that series."""

import math
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from fairfield import analyse, replications
from fairfield.shared.calibration import constants

SUBSETS, OLD_TRIALS, DIFFERENCES = 60, 5, (10, 20)
_USUAL = {"treatment": "gen", "replicate": "rep", "value": "yield"}
# Every series with several trials of one design: its columns, and those that tell its trials apart.
SERIES = {
    "besag.met.txt": (_USUAL | {"block": "block"}, ["county"]),
    "buntaran.wheat.txt": (_USUAL | {"block": "alpha"}, ["loc"]),
    "gauch.soy.txt": (_USUAL, ["env"]),
    "george.wheat.txt": (_USUAL | {"replicate": "block"}, ["loc", "year"]),
    "hernandez.nitrogen.txt": (_USUAL | {"treatment": "nitro"}, ["site"]),
    "omer.sorghum.txt": (_USUAL, ["env"]),
    "shafii.rapeseed.txt": (_USUAL, ["loc", "year"]),
    "tesfaye.millet.txt": (_USUAL, ["site", "year"]),
    "SB_yield.csv": (
        {"treatment": "Genotype", "replicate": "Rep", "block": "Subblock", "value": "yield"},
        ["Env"],
    ),
}
# The series whose plots have places. Their plot sizes are not known, and b does not need them.
PLACES = {
    "besag.met.txt": {"row": "row", "col": "col"},
    "tesfaye.millet.txt": {"row": "row", "col": "col"},
    "SB_yield.csv": {"row": "Row", "col": "Column"},
}


def plots_of(file: Path, places: dict[str, str] | None = None) -> pd.DataFrame:
    columns, labels = SERIES[file.name]
    columns = columns | (places or {})
    table = pd.read_csv(file, sep="\t" if file.suffix == ".txt" else ",", dtype=str)
    plots = table[list(columns.values())].set_axis(list(columns), axis=1)
    plots = plots.assign(value=pd.to_numeric(plots["value"], errors="coerce"))
    return plots.assign(trial=table[labels].agg(" ".join, axis=1)).dropna(subset="value")


def error_cv(plots: pd.DataFrame) -> float:
    """The CV in complete blocks, by least squares and without fairfield."""
    design = pd.get_dummies(plots[["treatment", "replicate"]]).to_numpy(float)
    values = plots["value"].to_numpy()
    effects, _, rank, _ = np.linalg.lstsq(design, values)
    df = len(values) - rank
    return (
        100 * math.sqrt(((values - design @ effects) ** 2).sum() / df) / values.mean()
        if df
        else math.nan
    )


def planned(plots: pd.DataFrame, entries: int, trials: tuple[str, ...]) -> list[float]:
    """The replications of fairfield's plan from these trials, for each difference."""
    own = plots[plots.trial.isin(trials)]
    found = analyse(
        own, columns={key: key for key in own}, design={"treatments": entries}, lazy=True
    )
    table = found.table("replications").query("treatments == @entries").set_index("difference")
    return table.replications_next_season[list(DIFFERENCES)].fillna(math.inf).tolist()


def needed(cv: float, entries: int, difference: float) -> int:
    return max(math.ceil(replications(cv, entries, difference, "rcbd", test="t")), 2)


def _subsets(trials: list[str], size: int) -> list[tuple[str, ...]]:
    if math.comb(len(trials), size) <= SUBSETS:
        return list(combinations(trials, size))
    draws = np.random.default_rng(1)
    return [tuple(draws.choice(trials, size, replace=False)) for _ in range(SUBSETS)]


def outcomes(folder: Path) -> pd.DataFrame:
    """A row for each plan and each trial that it has not seen, with planned over needed."""
    with ProcessPoolExecutor() as pool:
        rows = [row for name in SERIES for row in _of_a_series(folder / "trials" / name, pool)]
    return pd.DataFrame(rows, columns=["series", "method", "difference", "trial", "ratio"])


def _of_a_series(file: Path, pool: ProcessPoolExecutor) -> Iterator[tuple]:
    plots, name = plots_of(file), file.name.rpartition(".")[0]
    cv = plots.groupby("trial").apply(error_cv).dropna()
    entries = int(plots.groupby("trial").treatment.nunique().median())
    needs = {d: cv.map(partial(needed, entries=entries, difference=d)) for d in DIFFERENCES}
    for label, size in (("five", min(OLD_TRIALS, len(cv) - 1)), ("one", 1)):
        subsets = _subsets(list(cv.index), size)
        for old, ours in zip(
            subsets, pool.map(partial(planned, plots, entries), subsets), strict=True
        ):
            mean_error = math.sqrt((cv[list(old)] ** 2).mean())
            for difference, count in zip(DIFFERENCES, ours, strict=True):
                plans = {
                    f"fairfield, from {label}": count,
                    f"mean error of {label}": needed(mean_error, entries, difference),
                }
                for trial, need in needs[difference].drop(list(old)).items():
                    yield from (
                        (name, method, difference, f"{name} {trial}", own / need)
                        for method, own in plans.items()
                    )


def summarized(found: pd.DataFrame) -> pd.Series:
    """Each trial that is tried on counts alike, however many plans it met."""
    weights = 1 / found.groupby("trial").ratio.transform("size")
    middle = np.quantile(
        found.ratio, [0.4999, 0.5001], weights=weights, method="inverted_cdf"
    ).mean()
    return pd.Series({"reached": np.average(found.ratio >= 1, weights=weights), "ratio": middle})


def errors_of_b(folder: Path) -> pd.DataFrame:
    """The root mean square error of three guesses at the observed b of a trial that is left out."""
    rows = {}
    for name, places in PLACES.items():
        plots = plots_of(folder / "trials" / name, places)
        pooled = partial(
            analyse, columns={key: key for key in plots}, unit={"x": 1, "y": 1}, lazy=True
        )
        own = pooled(plots).table("past_trials").query("b_from == 'places'").set_index("trial").b
        rest = [
            pooled(plots[plots.trial != trial]).table("pooled_error").b.item()
            for trial in own.index
        ]
        pairs = np.subtract.outer(own.to_numpy(), own.to_numpy())[~np.eye(len(own), dtype=bool)]
        errors = {
            "pooled": own - rest,
            "one other trial": pairs,
            "the typical b": own - constants().typical_b,
        }
        rows[name.rpartition(".")[0]] = {"trials": len(own)} | {
            k: math.sqrt(np.mean(e**2)) for k, e in errors.items()
        }
    return pd.DataFrame(rows).T.astype({"trials": int})

"""Krige left-out samples with covariates: by fairfield, by gstat, and by fairfield without them."""

import subprocess
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from fairfield import analyse

FOLDS, REPEATS = 3, 3
_COLUMNS = ["x", "y", "value"]


def surveys(folder: Path) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield each survey as x, y, value and its covariates. Classes are text."""

    def read(name: str, *headers: str) -> pd.DataFrame:
        table = pd.read_csv(folder / f"surveys/{name}.csv")[list(headers)]
        return table.rename(columns=dict(zip(headers, _COLUMNS, strict=False)))

    meuse = read("meuse_covariates", "x", "y", "zinc", "dist")
    yield "Meuse, ln zinc", meuse.assign(value=np.log(meuse["value"]), dist=np.sqrt(meuse.dist))
    jura = read("jura_samples", "Xloc", "Yloc", "Ni", "Landuse", "Rock")
    yield "Jura, Ni", jura.assign(**{k: "class " + jura[k].astype(str) for k in jura.columns[3:]})
    sensed = ("dem", "evi", "rfl_NIR", "rfl_red", "lst")
    yield "Amhara, organic matter", read("amhara_covariates", "s1", "s2", "SOM", *sensed)
    land = ("slope", "temperature", "precipitation", "twi", "dem")
    yield "Xuancheng, organic matter", read("xuancheng_samples", "s1", "s2", "SOM_A_hori", *land)
    moss = read("moss_zinc", "x", "y", "log_Zn", "log_dist2road", "sideroad")
    yield "moss, ln zinc", moss.drop_duplicates(["x", "y"])


def _folds(table: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
    """Yield samples and places. No program can predict a place whose class has no sample."""
    for seed in range(REPEATS):
        fold = np.random.default_rng(seed).permutation(len(table)) % FOLDS
        for number in range(FOLDS):
            samples, places = table[fold != number], table[fold == number]
            for key in table.select_dtypes(exclude="number"):
                places = places[places[key].isin(samples[key])]
            yield samples, places


def _errors(stem: Path) -> pd.DataFrame:
    samples, places, theirs = (
        stem.with_suffix(f".{part}.csv") for part in ("samples", "places", "gstat")
    )
    table = pd.read_csv(places)
    keys = {"purpose": "kriging", "coordinates": "lengths", "strays": "keep", "missing": []}
    keys |= {"kriging": {"at": places}, "lazy": True}
    columns = {key: key for key in _COLUMNS}
    with_them = columns | {"covariates": list(table.columns[3:])}
    ours, plain = (
        analyse(samples, columns=own, **keys).table("predictions") for own in (with_them, columns)
    )
    truth, gstat = table["value"], pd.read_csv(theirs)
    return pd.DataFrame(
        {
            "ours": (ours.estimate - truth) ** 2,
            "without": (plain.estimate - truth) ** 2,
            "gstat": (gstat["var1.pred"] - truth) ** 2,
            "held": truth.between(ours.lower, ours.upper),
            "gstat_held": (gstat["var1.pred"] - truth).abs() <= 1.6449 * gstat["var1.var"] ** 0.5,
        }
    )


def summary(folder: Path, mapped: Callable = map) -> pd.DataFrame:
    """A row for each survey, and one for all. A ratio of all is a geometric mean."""
    every = [(name, fold) for name, table in surveys(folder) for fold in _folds(table)]
    with tempfile.TemporaryDirectory() as work:
        stems = [Path(work, str(number)) for number in range(len(every))]
        for stem, (_, (samples, places)) in zip(stems, every, strict=True):
            samples.to_csv(stem.with_suffix(".samples.csv"), index=False)
            places.to_csv(stem.with_suffix(".places.csv"), index=False)
        script = Path(__file__).with_suffix(".R")
        subprocess.run(["Rscript", script, work], check=True, stdout=subprocess.DEVNULL)
        errors = pd.concat(mapped(_errors, stems), keys=[name for name, _ in every])
    means = errors.groupby(level=0, sort=False).mean()
    ratios = np.sqrt(means[["gstat", "without"]].rdiv(means.ours, axis=0))
    ratios.loc["All five"] = np.exp(np.log(ratios).mean())
    means.loc["All five"] = means.mean()
    return pd.DataFrame(
        {
            "RMSE / gstat's RMSE": ratios.gstat,
            "RMSE / ours without covariates": ratios.without,
            "within our 90% limits": means.held.map("{:.1%}".format),
            "within gstat's": means.gstat_held.map("{:.1%}".format),
        }
    )

"""krige against gstat in CPU time, and its memory for a million places."""

import os
import subprocess
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measuring import alone, seconds
from fairfield import Variogram, krige

_GSTAT = """
suppressMessages(library(gstat))
a <- commandArgs(TRUE); d <- read.csv(a[1]); to <- read.csv(a[2]); p <- as.numeric(a[5:8])
sp::coordinates(d) <- ~ x + y; sp::coordinates(to) <- ~ x + y
model <- vgm(p[1], a[4], p[2], p[3])
drift <- reformulate(c("1", setdiff(names(d), "z")), "z")
took <- system.time(k <- krige(drift, d, to, model, nmax = p[4], debug.level = 0))
write.csv(data.frame(k@data, seconds = took[[1]] + took[[2]]), a[3])
"""
SOIL = Variogram("exponential", 50, 1, 0.1)


def scatter(samples: int, places: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    random = np.random.default_rng(1)
    return (
        pd.DataFrame(random.uniform(0, 1000, (samples, 3)), columns=["x", "y", "z"]),
        pd.DataFrame(random.uniform(0, 1000, (places, 2)), columns=["x", "y"]),
    )


def with_covariates(table: pd.DataFrame) -> pd.DataFrame:
    """Add a smooth covariate, a rough one, and noise."""
    noise = np.random.default_rng(len(table)).normal(size=(2, len(table)))
    smooth = np.sin(table.x / 70) * np.cos(table.y / 40)
    return table.assign(a=smooth, b=table.x / 300 + noise[0] / 5, c=noise[1])


def walker_lake() -> tuple[pd.DataFrame, ...]:
    folder = Path(os.environ["FAIRFIELD_DATA_DIR"], "surveys")
    tables = (pd.read_csv(folder / f"walker_{part}.csv") for part in ("samples", "exhaustive"))
    return tuple(table[["X", "Y", "V"]].set_axis(["x", "y", "z"], axis=1) for table in tables)


def by_gstat(
    model: Variogram, samples: pd.DataFrame, to: pd.DataFrame, neighbours: int | None
) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as folder:
        script, *files = (Path(folder, name) for name in ("run.R", "in", "to", "out"))
        script.write_text(_GSTAT)
        samples.to_csv(files[0], index=False)
        to.to_csv(files[1], index=False)
        terms = model.partial_sill, model.length, model.nugget, neighbours or "Inf"
        subprocess.run(
            ["Rscript", script, *files, model.model[:3].title(), *map(str, terms)], check=True
        )
        return pd.read_csv(files[2])


def compare(
    name: str, model: Variogram, samples: pd.DataFrame, to: pd.DataFrame, neighbours: int | None
) -> None:
    work = partial(krige, model, samples.x, samples.y, samples.z, to.x, to.y, None, neighbours)
    if covariates := list(samples.columns.drop(["x", "y", "z"])):
        work = partial(work, covariates=samples[covariates], to_covariates=to[covariates])
    ours, theirs = work(), by_gstat(model, samples, to, neighbours)
    gaps = [ours.estimate - theirs["var1.pred"], ours.standard_error**2 - theirs["var1.var"]]
    scales = samples.z.std(), model.nugget + model.partial_sill
    gap = max(each.abs().max() / scale for each, scale in zip(gaps, scales, strict=True))
    times, gstat = [], theirs.seconds[0]
    for _ in range(3):
        start = time.process_time()
        work(threads=1)
        times.append(time.process_time() - start)
    print(
        f"{name}: gstat {gstat:.2f} s of CPU, krige {min(times):.2f} s, {gstat / min(times):.1f}×; "
        f"{seconds(partial(work, threads=2), 2):.2f} s of wall time on two threads. "
        f"They differ by {gap:.0e}"
    )


def a_million_places() -> float:
    (samples, to), start = scatter(100_000, 1_000_000), time.process_time()
    krige(SOIL, samples.x, samples.y, samples.z, to.x, to.y, neighbours=32)
    return time.process_time() - start


if __name__ == "__main__":
    took, memory = alone(a_million_places)
    print(f"100,000 samples to a million places: {took:.1f} s of CPU, in {memory:.2f} GB")
    compare("20,000 samples to 100,000 places", SOIL, *scatter(20_000, 100_000), 32)
    tables = map(with_covariates, scatter(20_000, 100_000))
    compare("The same, with three covariates", SOIL, next(tables), next(tables), 32)
    compare(
        "500 samples with three covariates", SOIL, *map(with_covariates, scatter(500, 10_000)), None
    )
    compare("Walker Lake", Variogram("spherical", 35, 70_000, 22_000), *walker_lake(), None)

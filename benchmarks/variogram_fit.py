"""fit_variogram of one model to 1,000 points, against gstat's variogram and fit.variogram."""

import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measuring import seconds
from fairfield import Variogram, fit_variogram, simulate_samples

_TURNS, _REPEATS = 5, 10
_MODELS = {"exponential": "Exp", "spherical": "Sph", "gaussian": "Gau"}
_GSTAT = f"""
suppressMessages(library(gstat))
a <- commandArgs(TRUE); d <- read.csv(a[1]); sp::coordinates(d) <- ~ x + y
run <- function() suppressWarnings(fit.variogram(variogram(z ~ 1, d), vgm(a[2])))
timed <- function() {{ start <- Sys.time(); run(); as.numeric(Sys.time() - start) }}
cat(min(replicate({_REPEATS}, timed())))
"""


def gstat_seconds(points: Path, model: str) -> float:
    (script := points.with_suffix(".R")).write_text(_GSTAT)
    command = ["Rscript", script, points, model]
    return float(subprocess.run(command, check=True, capture_output=True).stdout)


if __name__ == "__main__":
    x, y = np.random.default_rng(1).uniform(0, 300, (2, 1000))
    z = simulate_samples(Variogram("exponential", 30, 1, 0.3), x, y)[0]
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame({"x": x, "y": y, "z": z}).to_csv(file := Path(folder, "in.csv"), index=False)
        for model, in_gstat in _MODELS.items():
            work = partial(fit_variogram, x, y, z, model)
            turns = [
                (seconds(work, _REPEATS), gstat_seconds(file, in_gstat)) for _ in range(_TURNS)
            ]
            own, gstat = 1000 * np.min(turns, axis=0)
            print(f"{model}: {own:.1f} ms, gstat {gstat:.1f} ms; {own / gstat:.2f} of its time")
    for model in ("anisotropic", None):
        work = partial(fit_variogram, x, y, z, model)
        print(f"{model or 'the default set'}, with REML: {seconds(work, 3):.2f} s")

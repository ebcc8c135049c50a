"""Conditional simulation against gstat's, in CPU time; and a large map's time and memory."""

import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measuring import alone
from fairfield import Variogram, analyse, simulate_conditional, simulate_samples
from fairfield.surveys import exceedance

_GSTAT = """
suppressMessages({library(gstat); library(sp)})
d <- read.csv(commandArgs(TRUE)[1]); coordinates(d) <- ~ x + y
cells <- expand.grid(x = 1:200 - 0.5, y = 1:200 - 0.5); gridded(cells) <- ~ x + y
model <- vgm(1, "Exp", 20, 0.1)
took <- system.time(krige(z ~ 1, d, cells, model, nmax = 20, nsim = 200, debug.level = 0))
cat(took[[1]] + took[[2]])
"""
_SOIL, _SIDE = Variogram("exponential", 20, 1, 0.1), 200


def survey() -> pd.DataFrame:
    x, y = np.random.default_rng(1).uniform(0, _SIDE, (2, 300))
    return pd.DataFrame({"x": x, "y": y, "z": simulate_samples(_SOIL, x, y)[0]})


def compare_with_gstat() -> None:
    samples, times = survey(), []
    to_y, to_x = np.indices((_SIDE, _SIDE)).reshape(2, -1) + 0.5
    for _ in range(3):
        start = time.process_time()
        simulate_conditional(_SOIL, *samples.to_numpy().T, to_x, to_y, 200, threads=1)
        times.append(time.process_time() - start)
    with tempfile.TemporaryDirectory() as folder:
        script, given = Path(folder, "run.R"), Path(folder, "samples.csv")
        script.write_text(_GSTAT)
        samples.to_csv(given, index=False)
        gstat = float(subprocess.check_output(["Rscript", script, given]))
    print(
        f"200 realizations of 200 × 200 cells from 300 samples: gstat {gstat:.1f} s of CPU, ours "
        f"{min(times):.2f} s, {gstat / min(times):.1f}×. The first call took {times[0]:.2f} s"
    )


def share_of_a_map(cells: int, realizations: int) -> float:
    """Return the CPU time of a whole analysis with a threshold."""
    exceedance.REALIZATIONS = realizations
    keys = {"columns": {"x": "x", "y": "y", "value": "z"}, "coordinates": "lengths"}
    keys |= {"boundary": [[0, 0], [_SIDE, 0], [_SIDE, _SIDE], [0, _SIDE]], "layout": "points"}
    start, asked = time.process_time(), {"resolution": _SIDE / cells**0.5, "threshold": 0.5}
    assert (
        len(analyse(survey(), purpose="kriging", kriging=asked, **keys).table("predictions"))
        == cells
    )
    return time.process_time() - start


if __name__ == "__main__":
    compare_with_gstat()
    usual = exceedance.REALIZATIONS
    for count, drawn in ((10_000, usual), (1_000_000, usual), (1_000_000, 4 * usual)):
        took, memory = alone(share_of_a_map, count, drawn)
        print(f"{count:,} cells, {drawn} realizations: {took:.0f} s of CPU, in {memory:.2f} GB")

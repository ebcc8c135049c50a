"""Clocks, a memory gauge, and the way to gstat."""

import resource
import subprocess
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

_GSTAT = """
suppressMessages(library(gstat))
a <- commandArgs(TRUE); d <- read.csv(a[1]); edges <- as.numeric(a[-(1:2)])
sp::coordinates(d) <- ~ x + y
# Told that the points are a grid, gstat takes a much faster way.
if (all(d$x == round(d$x))) { sp::gridded(d) <- TRUE; sp::fullgrid(d) <- TRUE }
run <- function() variogram(z ~ 1, d, boundaries = edges)
seconds <- min(system.time(v <- run())[[3]], system.time(run())[[3]])
write.csv(data.frame(pairs = v$np, gamma = v$gamma, seconds), a[2])
"""


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The best of some runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def alone(work: Callable[..., Any], *arguments: object) -> tuple[Any, float]:
    """The result of a call in a fresh process, and that process's peak memory in GB."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_gauged, work, *arguments).result()


def _gauged(work: Callable[..., Any], *arguments: object) -> tuple[Any, float]:
    return work(*arguments), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9


def gstat_seconds(points: pd.DataFrame, edges: np.ndarray, ours: pd.DataFrame) -> float:
    """gstat's time for the variogram of x, y and z, once its answer is seen to equal ``ours``."""
    with tempfile.TemporaryDirectory() as folder:
        script, given, answer = (Path(folder, name) for name in ("run.R", "in.csv", "out.csv"))
        script.write_text(_GSTAT)
        points.to_csv(given, index=False)
        subprocess.run(["Rscript", script, given, answer, *map(str, edges)], check=True)
        theirs = pd.read_csv(answer)
    np.testing.assert_array_equal(theirs.pairs, ours.pairs)
    np.testing.assert_allclose(theirs.gamma, ours.gamma, rtol=1e-9)
    return float(theirs.seconds[0])

"""Trials at several sites: george.wheat beside lme4, and ten times the trials."""

import os
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measuring import alone, seconds
from benchmarks.pipeline import import_time
from fairfield import analyse
from validation.networks import COLUMNS, by_lme4, plots_of

WHEAT = Path(os.environ.get("FAIRFIELD_DATA_DIR", "."), "trials/george.wheat.txt")


def wheat() -> float:
    return seconds(lambda: analyse(WHEAT, columns=COLUMNS[WHEAT.name]).answer)


def simulated(trials: int) -> float:
    site, replicate, entry = np.indices((trials, 3, 40)).reshape(3, -1)
    draws = np.random.default_rng(1)
    value = 20 + draws.normal(size=40)[entry] + draws.normal(size=len(site))
    plots = pd.DataFrame({"site": site, "replicate": replicate, "treatment": entry, "value": value})
    return seconds(lambda: analyse(plots, columns={key: key for key in plots}).answer)


if __name__ == "__main__":
    before, (spent, memory) = import_time(), alone(wheat)
    unit, start = (before + import_time()) / 2, time.perf_counter()
    by_lme4(plots_of(WHEAT).assign(set=0), "+ (1 | treatment:site) + (1 | treatment:year)")
    theirs = time.perf_counter() - start
    print(f"george.wheat: {spent / unit:.0f} U, {memory:.2f} GB; lme4 {theirs / unit:.0f} U")
    few = min(simulated(20) for _ in range(2))
    print(f"200 trials take {simulated(200) / few:.1f} times as long as 20")

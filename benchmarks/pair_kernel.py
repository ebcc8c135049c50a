"""empirical_variogram against gstat and GSTools, and its growth to a million points."""

from functools import partial

import numpy as np
import pandas as pd

from benchmarks.measuring import alone, gstat_seconds, seconds
from fairfield import empirical_variogram


def scatter(count: int) -> np.ndarray:
    return np.random.default_rng(1).uniform(0, 1000, (3, count))


def nanoseconds_a_pair(count: int) -> float:
    work = partial(empirical_variogram, *scatter(count), np.linspace(0, 20, 16), threads=2)
    pairs = work().pairs.sum()
    return seconds(work, 2) / pairs * 1e9


if __name__ == "__main__":
    growth = [(count, *alone(nanoseconds_a_pair, count)) for count in (100_000, 1_000_000)]

    import gstools

    (x, y, z), edges = scatter(20_000), np.linspace(0, 470, 16)
    work = partial(empirical_variogram, x, y, z, edges)
    gstat = gstat_seconds(pd.DataFrame({"x": x, "y": y, "z": z}), edges, work())
    other = seconds(lambda: gstools.vario_estimate((x, y), z, edges))
    print(f"20,000 points: gstat {gstat:.2f} s, GSTools {other:.2f} s")
    for threads in (2, 1):
        own = seconds(partial(work, threads=threads), 15)
        print(f"  on {threads}: {own:.3f} s; {gstat / own:.0f}× gstat, {other / own:.0f}× GSTools")
    for count, each, memory in growth:
        print(f"{count:,} points, cutoff 2% of the side: {each:.1f} ns a pair, in {memory:.2f} GB")

"""How often the 90% intervals hold the truth, on simulated fields."""

import os
import sys

os.environ["OPENBLAS_NUM_THREADS"] = "1"

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from fairfield import Analysis, Rectangle, Variogram, analyse, dispersion_variance, simulate_samples

UNIT, COLUMNS, ROWS = Rectangle(2, 1), 24, 30
SHAPES = [(1, 1), (2, 2), (4, 1), (1, 6), (4, 4)]
CASES = {
    "exponential, range 4": {"model": "exponential", "length": 1.3, "nugget": 0.2},
    "exponential, range 36": {"model": "exponential", "length": 12, "nugget": 0.2},
    "spherical, range 6": {"model": "spherical", "length": 6, "nugget": 0.5},
    "spherical, range 40": {"model": "spherical", "length": 40, "nugget": 0.5},
}


def coverage(case: dict, fields: int, with_design: bool = True) -> pd.Series:
    """The share of fields on which each interval of `combined` holds the process's own value."""
    keys = {"unit": {"x": UNIT.width, "y": UNIT.height}, "design": {"cost": {"per_plot": 4}}}
    extent = {"x": COLUMNS * UNIT.width, "y": ROWS * UNIT.height}
    known = {"known": case | {"partial_sill": 1, "support": "point"}}
    truth = analyse(None, hypotheses=known, lazy=True, extent=extent, mean=8, **keys)
    model = Variogram(case["model"], case["length"], 1, case["nugget"], nugget_area=UNIT.area)
    row, col = np.indices((ROWS, COLUMNS)).reshape(2, -1)
    draws = simulate_samples(
        model, col * UNIT.width, row * UNIT.height, support=UNIT, realizations=fields, seed=20
    )
    rows, true = [], _predicted(truth).variance
    for values in draws:
        # The mean is held at its true value, since the intervals are for the variances.
        grid = (values - values.mean() + 8).reshape(ROWS, COLUMNS)
        found = analyse(grid, hypotheses=["ladder"], lazy=True, **keys)
        limits = _predicted(found)
        held = {
            f"V {x} × {y}": inside
            for (x, y), inside in true.between(limits.lower, limits.upper).items()
        }
        rows.append(held | (_design_held(found, truth) if with_design else {}))
    return pd.DataFrame(rows).astype(float).mean()


def survey_coverage(case: dict, surveys: int, points: int = 150) -> pd.Series:
    """The same for the variances, from points at random in the field and one exponential model."""
    model = Variogram(case["model"], case["length"], 1, case["nugget"], nugget_area=0)
    field = Rectangle(COLUMNS * UNIT.width, ROWS * UNIT.height)
    true = [dispersion_variance(model, Rectangle(2 * x, 2 * y), field) for x, y in SHAPES]
    keys = {"layout": "points", "columns": {key: key for key in ("x", "y", "value")}}
    keys |= {"extent": {"x": field.width, "y": field.height}, "plot_step": {"x": 2, "y": 2}}
    held = []
    for seed in range(surveys):
        x, y = np.random.default_rng([seed, points]).random((2, points))
        x, y = x * field.width, y * field.height
        survey = pd.DataFrame(
            {"x": x, "y": y, "value": simulate_samples(model, x, y, seed=seed)[0]}
        )
        limits = _predicted(analyse(survey, hypotheses=["exponential"], lazy=True, **keys))
        held.append((limits.lower <= true) & (true <= limits.upper))
    return pd.Series(np.mean(held, axis=0), [f"V {x} × {y}, {points} points" for x, y in SHAPES])


def _predicted(analysis: Analysis) -> pd.DataFrame:
    rows = analysis.table("dispersion").query("hypothesis == 'combined'")
    return rows.set_index(["units_x", "units_y"]).loc[SHAPES]


def _design_held(found: Analysis, truth: Analysis) -> dict:
    laws, true = (each.table("heterogeneity").set_index("source") for each in (found, truth))
    held = {}
    for source, key in product(("combined", "observed"), ("b", "b_x", "b_y")):
        lower, upper = laws.loc[source, [f"{key}_lower", f"{key}_upper"]]
        held[f"{key} {source}"] = lower <= true[key]["combined"] <= upper
    best, ideal = (each.table("recommendation").iloc[0] for each in (found, truth))
    keys = ["layout", "test", "units_x", "units_y"]
    needed = truth.table("designs").set_index(keys).replications[tuple(best[keys])]
    return held | {
        "optimum size": best.units_lower <= ideal.units <= best.units_upper,
        "replications": best.replications_lower <= needed <= best.replications_upper,
    }


if __name__ == "__main__":
    fields = int(sys.argv[1]) if sys.argv[1:] else 200
    with ProcessPoolExecutor() as pool:
        for count in (
            partial(coverage, fields=fields),
            partial(survey_coverage, surveys=fields),
            partial(survey_coverage, surveys=fields // 2, points=1200),
        ):
            shares = dict(zip(CASES, pool.map(count, CASES.values()), strict=True))
            print((100 * pd.DataFrame(shares)).round(1).to_string())

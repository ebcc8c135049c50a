"""The default fit of scattered points, on simulated fields whose true variogram is known."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from fairfield import (
    Rectangle,
    Structure,
    Variogram,
    dispersion_variance,
    fit_variogram,
    krige,
    simulate_samples,
)

FIELDS, SIDE, CHECKED = 100, 300, 400
_SIZES = (60, 100, 150, 250)
_LENGTHS_IN_A_RANGE = {"exponential": 3, "spherical": 1, "gaussian": 1.73}
_SKEWED = "isotropic, lognormal"


def _isotropic(random: np.random.Generator) -> Variogram:
    name = str(random.choice(list(_LENGTHS_IN_A_RANGE)))
    length = random.uniform(60, 200) / _LENGTHS_IN_A_RANGE[name]
    return Variogram(name, length, nugget=random.uniform(0.02, 0.6))


def _smooth(random: np.random.Generator) -> Variogram:
    return Variogram("gaussian", random.uniform(50, 140), nugget=10 ** random.uniform(-6, -2))


def _elongated(random: np.random.Generator) -> Variogram:
    direction = {"ratio": random.uniform(0.1, 0.4), "angle": random.uniform(0, 180)}
    return Variogram("exponential", random.uniform(50, 150), nugget=0.1, **direction)


def _banded(random: np.random.Generator) -> Variogram:
    patches = Structure("exponential", random.uniform(30, 80), random.uniform(0, 1))
    bands = {"ratio": 1e-4, "angle": random.uniform(0, 180), "nugget": 0.07, "nested": [patches]}
    name = str(random.choice(["exponential", "spherical"]))
    return Variogram(name, random.uniform(15, 40) * 1e4, **bands)


KINDS = {
    "isotropic": _isotropic,
    _SKEWED: _isotropic,
    "smooth surface": _smooth,
    "oblong patches": _elongated,
    "oblique bands": _banded,
}


def trial(kind: str, seed: int) -> dict[str, float]:
    """Fit one field, and krige other places in it with that model and with the true one."""
    random = np.random.default_rng([38461, list(KINDS).index(kind), seed])
    truth, count = KINDS[kind](random), _SIZES[seed % len(_SIZES)]
    x, y = random.uniform(0, SIDE, (2, count + CHECKED))
    values = simulate_samples(truth, x, y, seed=int(random.integers(2**31)))[0]
    values = np.exp(values) if kind == _SKEWED else values
    samples = x[:count], y[:count], values[:count]
    model = fit_variogram(*samples).model
    ours, best = (krige(each, *samples, x[count:], y[count:]) for each in (model, truth))
    errors = ours.estimate - values[count:]
    return {
        "count": count,
        "ratio": np.linalg.norm(errors) / np.linalg.norm(best.estimate - values[count:]),
        "held": (errors.abs() <= 1.6449 * ours.standard_error).mean(),
        "directed": not model.isotropic,
    }


def summary(mapped: Callable = map) -> pd.DataFrame:
    rows = {}
    for kind in KINDS:
        found = pd.DataFrame(mapped(trial, [kind] * FIELDS, range(FIELDS)))
        larger = found.ratio[found["count"] >= 150]
        ratios = {"mean": found.ratio.mean(), "worst": found.ratio.max()}
        ratios["worst of 150 or more"] = larger.max()
        # The true model of lognormal values is that of their logarithms.
        rows[kind] = {key: "–" if kind == _SKEWED else f"{v:.2f}" for key, v in ratios.items()} | {
            "within 90% limits": f"{found.held.mean():.1%}",
            "given a direction": f"{found.directed.mean():.0%}",
        }
    return pd.DataFrame(rows).T


def walker_lake(folder: Path) -> dict[str, str]:
    """The variance among blocks of 10 × 10 cells: the true one, and as each fit predicts it."""
    samples, cells = (pd.read_csv(folder / f"walker_{n}.csv") for n in ("samples", "exhaustive"))
    blocks = cells.groupby([(cells.X - 1) // 10, (cells.Y - 1) // 10]).V.mean()
    found = {"walker_truth": blocks.var(ddof=0)}
    for method in ("auto", "wls"):
        model = fit_variogram(samples.X, samples.Y, samples.V, method=method).model
        variance = dispersion_variance(model, Rectangle(10, 10), Rectangle(260, 300))
        found[f"walker_{method}"] = variance
    return {key: f"{variance:,.0f}" for key, variance in found.items()}

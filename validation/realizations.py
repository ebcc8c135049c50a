"""Conditional realizations against the kriging and the variogram that they are to reproduce."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from fairfield import (
    Rectangle,
    Variogram,
    krige,
    regularized_variogram,
    simulate_conditional,
    simulate_samples,
)
from fairfield.shared.geometry import POINT

REALIZATIONS, SURVEYS, SIDE, CELL = 4000, 100, 50, 2.0
_SOIL = Variogram("exponential", 15, 1, 0.2, nugget_area=1)
_RANDOM = np.random.default_rng(40)
_X, _Y = _RANDOM.uniform(0, 100, (2, 110))
_X, _Y = (np.append(own, own[:40] + _RANDOM.normal(0, 0.7, 40)) for own in (_X, _Y))
_TO_Y, _TO_X = CELL * (np.indices((SIDE, SIDE)).reshape(2, -1) + 0.5)
CASES: dict[str, tuple[Variogram, dict[str, Any]]] = {
    "Exponential, with a nugget": (_SOIL, {}),
    "The same, with a covariate": (
        _SOIL,
        {"covariates": {"a": np.sin(_X / 9)}, "to_covariates": {"a": np.sin(_TO_X / 9)}},
    ),
    "Blocks of 5 × 5 cells": (_SOIL, {"block": Rectangle(10, 10)}),
    "Overlapping samples of 5 × 5 cells": (
        _SOIL,
        {"support": Rectangle(10, 10), "block": Rectangle(2, 2)},
    ),
    "Linear": (Variogram("linear"), {}),
    "Long range, strongly anisotropic": (Variogram("exponential", 200, ratio=0.2, angle=30), {}),
    "Long range, Gaussian": (Variogram("gaussian", 200, 1, 0.001), {}),
    "4,000 scattered targets": (_SOIL, {"to": _RANDOM.uniform(0, 100, (2, 4000))}),
}


def _row(name: str) -> dict[str, str]:
    model, keys = CASES[name]
    keys, support = dict(keys), keys.get("support", POINT)
    targets = keys.pop("to", (_TO_X, _TO_Y))
    surveys = simulate_samples(model, _X, _Y, support=support, realizations=SURVEYS)
    fields = simulate_conditional(model, _X, _Y, surveys[0], *targets, REALIZATIONS, **keys)
    kriged = krige(model, _X, _Y, surveys[0], *targets, **keys)
    off = ((fields.mean(axis=0) - kriged.estimate) / kriged.standard_error).to_numpy()
    ratios = fields.var(axis=0) / kriged.standard_error.to_numpy() ** 2
    row = {
        "mean, off by": f"{np.sqrt(np.mean(off**2)):.1%}",
        "variance / kriging's": f"{ratios.mean():.3f}",
        "at the worst target": f"{ratios[np.abs(np.log(ratios)).argmax()]:.2f}",
        "variogram / model's": "–",
    }
    # A drift, and the doubt in its slope, are no part of the variogram.
    if len(targets[0]) != SIDE**2 or "covariates" in keys:
        return row
    each = [
        simulate_conditional(model, _X, _Y, values, *targets, 4, seed, **keys)
        for seed, values in enumerate(surveys)
    ]
    grids, goal = np.reshape(each, (-1, SIDE, SIDE)), keys.get("block", support)
    of_points = Variogram.of(model.structures, model.nugget, 1.0 if support.area else 0.0)
    found = (
        np.mean(np.square(grids[..., lag:] - grids[..., :-lag]))
        / (2 * regularized_variogram(of_points, goal, lag * CELL))
        for lag in (1, 5)
    )
    return row | {"variogram / model's": ", ".join(f"{own:.3f}" for own in found)}


def summary(mapped: Callable = map) -> pd.DataFrame:
    return pd.DataFrame(mapped(_row, CASES), list(CASES))

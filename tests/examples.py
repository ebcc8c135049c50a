"""The data that many tests start from."""

from pathlib import Path

import numpy as np
import pandas as pd

ROOT = Path(__file__).resolve().parents[1]
REFERENCE = ROOT / "tests" / "reference"
WHEAT_FILE = ROOT / "resources" / "mercer_hall_wheat.csv"
WHEAT = {"columns": {"row": "row", "col": "col", "value": "grain"}, "unit": {"x": 2.51, "y": 3.3}}
WHEAT_GRID = pd.read_csv(WHEAT_FILE).pivot(index="row", columns="col", values="grain").to_numpy()
POINTS = {"layout": "points", "columns": {key: key for key in ("x", "y", "value")}}
EXPONENTIAL = {"exponential": {"model": "exponential"}}


def noise(*shape, seed=1):
    return np.random.default_rng(seed).normal(size=shape)

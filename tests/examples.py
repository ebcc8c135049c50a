"""The data that many tests start from."""

from pathlib import Path

import numpy as np
import pandas as pd

from fairfield import analyse
from fairfield.cli import main
from fairfield.config.loading import load_config
from fairfield.shared.field import Field

ROOT = Path(__file__).resolve().parents[1]
REFERENCE = ROOT / "tests" / "reference"
WHEAT_FILE = ROOT / "resources" / "mercer_hall_wheat.csv"
WHEAT = {"columns": {"row": "row", "col": "col", "value": "grain"}, "unit": {"x": 2.51, "y": 3.3}}
WHEAT_GRID = pd.read_csv(WHEAT_FILE).pivot(index="row", columns="col", values="grain").to_numpy()
POINTS = {"layout": "points", "columns": {key: key for key in ("x", "y", "value")}}
EXPONENTIAL = {"exponential": {"model": "exponential"}}
LADDER_ONLY = {"ladder": {"model": "ladder"}}


def noise(*shape, seed=1):
    return np.random.default_rng(seed).normal(size=shape)


def analysed(data, hypotheses=None, **keys):
    return analyse(data, hypotheses=hypotheses, lazy=True, **keys)


def from_init(folder, *arguments):
    """The dataset that `fairfield init` writes."""
    assert main(["init", *map(str, arguments), "--output", str(folder / "c.yaml")]) == 0
    (dataset,) = load_config(folder / "c.yaml").datasets.values()
    return dataset


def field_of(analysis):
    return Field.from_frame(analysis.table("field"))


def fits(analysis):
    return analysis.table("point_models").set_index("hypothesis")


def indices(analysis):
    return analysis.table("heterogeneity").set_index("source")


def predicted(analysis):
    rows = analysis.table("dispersion").query("hypothesis == 'combined'")
    return rows.set_index(["units_x", "units_y"])


def recommended(analysis):
    return analysis.table("recommendation").iloc[0]


KNOWN = {
    "k": {
        "model": "exponential",
        "nugget": 1,
        "partial_sill": 1,
        "length": 4,
        "ratio": 0.5,
        "angle": 0,
        "support": "point",
    }
}


def planned(hypotheses=KNOWN, **design):
    return analysed(
        None, hypotheses, unit={"x": 1, "y": 1}, extent={"x": 60, "y": 60}, mean=8, design=design
    )

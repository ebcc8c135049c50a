"""The analysis of a harvested trial: beside nlme's gls on 500 plots, and alone on 3,000."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.measuring import alone, seconds
from benchmarks.pipeline import import_time
from fairfield import Variogram, analyse, simulate_field
from fairfield.shared.geometry import Rectangle
from fairfield.trials.analysis.harvest import Harvest
from fairfield.trials.analysis.inference import TreatmentBlues
from fairfield.trials.analysis.models import spatial_covariance
from fairfield.trials.analysis.reml import fit_reml
from fairfield.trials.groupings import Labels

_GLS = """
suppressMessages(library(nlme)); d <- read.csv(commandArgs(TRUE))
cat(system.time(gls(value ~ factor(treatment) + factor(replicate), d,
    corExp(c(4, 0.4), ~ col + row, nugget = TRUE)))[[3]])
"""
_UNIT = {"x": 1, "y": 1}


def trial(rows: int, cols: int, replicates: int) -> pd.DataFrame:
    draws, entries = np.random.default_rng(1), rows * cols // replicates
    land = simulate_field(Variogram("exponential", 4, 1, 0.7, nugget_area=1), (rows, cols))
    row, col = np.indices(land.shape).reshape(2, -1)
    entry = np.concatenate([draws.permutation(entries) for _ in range(replicates)])
    value = 20 + land.ravel() + draws.normal(size=entries)[entry]
    labels = {"treatment": entry, "replicate": np.arange(len(row)) // entries}
    return pd.DataFrame({"row": row, "col": col, "value": value} | labels)


def spatial_model(plots: pd.DataFrame) -> None:
    """What gls does, and the Kenward-Roger adjustment besides."""
    labels = (
        Labels(key, list(plots[key].unique()), plots[key].to_numpy())
        for key in ("treatment", "replicate")
    )
    places = (plots[key].to_numpy() for key in ("value", "row", "col"))
    harvest = Harvest(*places, Rectangle(1, 1), Rectangle(1, 1), *labels)
    _ = TreatmentBlues(
        fit_reml(harvest.values, harvest.contrasts, spatial_covariance(harvest))
    ).adjusted


def compared(plots: pd.DataFrame, whole: bool) -> float:
    keys = {"columns": {key: key for key in plots}, "unit": _UNIT, "lazy": not whole}
    return seconds(lambda: analyse(plots, purpose="comparison", **keys).answer)


def gls_seconds(plots: pd.DataFrame) -> float:
    with tempfile.TemporaryDirectory() as folder:
        plots.to_csv(file := Path(folder, "plots.csv"))
        return float(subprocess.check_output(["Rscript", "-e", _GLS, file]))


if __name__ == "__main__":
    for replicates in (2, 5):
        plots = trial(20, 25, replicates)
        with threadpool_limits(1):
            model = seconds(lambda plots=plots: spatial_model(plots), 3)
        answer, theirs = min(compared(plots, False) for _ in range(2)), gls_seconds(plots)
        print(
            f"500 plots in {replicates} replicates: gls {theirs:.1f} s; the spatial model "
            f"{theirs / model:.0f}× faster, and the whole comparison {theirs / answer:.0f}×"
        )
    for whole, what in ((False, "the comparison"), (True, "with the next plan")):
        before, (spent, memory) = import_time(), alone(compared, trial(50, 60, 2), whole)
        units = 2 * spent / (before + import_time())
        print(f"3,000 plots of 1,500 entries, {what}: {units:.0f} U, {memory:.2f} GB")

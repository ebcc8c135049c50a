"""One plan from a hundred old trials against one from ten, from the command to the report."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measuring import seconds


def run(trials: int, placed: bool) -> float:
    """Each trial has 20 entries in four replicates."""
    trial, replicate, col = np.indices((trials, 4, 20)).reshape(3, -1)
    draws = np.random.default_rng(1)
    entry = draws.permuted(col.reshape(-1, 20), axis=1).ravel()
    error = draws.normal(size=len(trial)) * np.exp(0.4 * draws.normal(size=trials))[trial]
    plots = {"trial": trial, "replicate": replicate, "treatment": entry}
    plots |= {"value": (20 + draws.normal(size=20)[entry] + error).round(2)}
    plots |= {"row": replicate, "col": col} if placed else {}
    dataset = {"path": "trials.csv", "purpose": "trial", "columns": {key: key for key in plots}}
    dataset |= {"unit": {"x": 1.5, "y": 6}} if placed else {}
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame(plots).to_csv(Path(folder, "trials.csv"), index=False)
        Path(folder, "config.yaml").write_text(json.dumps({"datasets": {"station": dataset}}))
        command = [sys.executable, "-m", "fairfield", "run", "config.yaml"]
        return seconds(lambda: subprocess.run(command, cwd=folder, check=True, capture_output=True))


if __name__ == "__main__":
    for placed in (False, True):
        few, many = min(run(10, placed) for _ in range(2)), run(100, placed)
        kind = "with places" if placed else "with no places"
        print(f"{kind}: 100 trials take {many:.0f} s, {many / few:.1f} times as long as 10")

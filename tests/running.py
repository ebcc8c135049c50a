"""Running fairfield as a user does."""

import hashlib
import json
import subprocess
import sys

import pandas as pd
from examples import EXPONENTIAL, WHEAT, WHEAT_FILE

COMMAND = [sys.executable, "-m", "fairfield"]


def fairfield(*arguments, cwd=None, status=0, command=COMMAND, **options):
    done = subprocess.run(
        [*command, *map(str, arguments)], cwd=cwd, capture_output=True, text=True, **options
    )
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done


def project(folder, names=("a",), **top):
    """A config with a copy of the wheat trial for each name, and one quick hypothesis."""
    folder.mkdir(parents=True, exist_ok=True)
    for name in names:
        if not (folder / f"{name}.csv").exists():
            (folder / f"{name}.csv").write_bytes(WHEAT_FILE.read_bytes())
    datasets = {name: {"path": f"{name}.csv", **WHEAT} for name in names}
    config = {"datasets": datasets, "hypotheses": EXPONENTIAL} | top
    (folder / "config.yaml").write_text(json.dumps(config))
    return folder / "config.yaml"


def digests(results, pattern="*.parquet"):
    files = sorted(results.rglob(pattern))
    return {
        str(f.relative_to(results)): hashlib.sha256(f.read_bytes()).hexdigest()
        for f in files
        if f.is_file()
    }


def summary(results):
    return pd.read_parquet(results / "summary.parquet").set_index("dataset")

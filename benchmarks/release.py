"""From the command to the report: the time against the floor U, and against a release."""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml

from benchmarks.pipeline import CLASSIC, import_time, run, write_raster
from benchmarks.yield_map import harvest, write_shapefile

ROOT = CLASSIC.parents[1]
RESOURCES = ROOT / "resources"
WHEAT = {"columns": {"row": "row", "col": "col", "value": "grain"}, "unit": {"x": 2.51, "y": 3.3}}
NEEDED = {"tables": "needed"}
# The first call makes the imports. Each has a unit of its own, and so finds no integral kept.
_ANALYSE = """
import json, statistics, sys, time
from fairfield import analyse
times = []
for y in (3.3, 3.301, 3.302, 3.303):
    start = time.perf_counter()
    str(analyse(sys.argv[1], **json.loads(sys.argv[2]) | {"unit": {"x": 2.51, "y": y}}).answer)
    times.append(time.perf_counter() - start)
print(statistics.median(times[1:]))
"""


class Version(NamedTuple):
    """A source tree."""

    tree: Path

    @property
    def environment(self) -> dict[str, str]:
        inherited = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
        return inherited | {"PYTHONPATH": str(self.tree / "src")}


# Gives the seconds that a version takes, and its peak memory in GB or else 0.
Work = Callable[[Version], tuple[float, float]]


def to_the_report(folder: Path, datasets: dict[str, Any], gauged: bool = False) -> Work:
    def work(version: Version) -> tuple[float, float]:
        config, results = folder / "config.yaml", folder / "results"
        config.write_text(json.dumps({"datasets": datasets} | NEEDED))
        shutil.rmtree(results, ignore_errors=True)
        return run(config, results, gauged, version.environment)

    return work


def classic(folder: Path) -> Work:
    return to_the_report(folder, yaml.safe_load(CLASSIC.read_text())["datasets"])


def analyse(_: Path) -> Work:
    def work(version: Version) -> tuple[float, float]:
        given = [RESOURCES / "mercer_hall_wheat.csv", json.dumps(WHEAT | NEEDED)]
        command = [sys.executable, "-c", _ANALYSE, *given]
        return float(subprocess.check_output(command, env=version.environment)), 0

    return work


def trial(folder: Path) -> Work:
    wheat = WHEAT | {"path": str(RESOURCES / "mercer_hall_wheat.csv")}
    return to_the_report(folder, {"wheat": wheat})


def survey(folder: Path) -> Work:
    leest = {
        "path": str(RESOURCES / "leest_nitrate.csv"),
        "layout": "points",
        "columns": {"x": "x", "y": "y", "value": "nitrate"},
        "boundary": str(RESOURCES / "leest_boundary.csv"),
    }
    return to_the_report(folder, {"leest": leest})


def raster(folder: Path) -> Work:
    write_raster(folder / "field.tif", 4096)
    return to_the_report(folder, {"field": {"path": "field.tif", "layout": "raster"}}, gauged=True)


def yield_map(folder: Path) -> Work:
    write_shapefile(folder / "map.shp", harvest(400, 2500, 9, 33))
    columns = {key: key for key in ("value", "speed", "swath")}
    dataset = {"path": "map.shp", "layout": "yield_map", "columns": columns}
    return to_the_report(folder, {"map": dataset}, gauged=True)


def checked_out(commit: str, folder: Path) -> Version:
    subprocess.run(["git", "clone", "--quiet", "--no-checkout", ROOT, folder], check=True)
    subprocess.run(["git", "-C", folder, "checkout", "--quiet", commit], check=True)
    return Version(folder)


def compare(name: str, work: Work, versions: list[Version], repeats: int) -> None:
    unit = import_time()
    # They take turns to go first, so that neither always follows the other.
    orders = [versions[::-1] if turn % 2 else versions for turn in range(repeats)]
    turns = [{version: work(version) for version in order} for order in orders]
    measured = np.array([[turn[version] for version in versions] for turn in turns])
    seconds, memory = measured[..., 0], measured[..., 1].max(axis=0)
    (before, now), shares = np.median(seconds, axis=0), seconds[:, 1] / seconds[:, 0]
    print(
        f"{name}: {now / unit:.1f} U; {np.median(shares):.2f} of the release's time "
        f"({shares.min():.2f} to {shares.max():.2f}); {now:.2f} s against {before:.2f} s"
        + (f"; {memory[1]:.2f} GB against {memory[0]:.2f} GB" if memory.any() else ""),
        flush=True,
    )


if __name__ == "__main__":
    cases = {case.__name__: case for case in (classic, analyse, trial, survey, raster, yield_map)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=cases, default=list(cases))
    parser.add_argument("--release", default="64c54cc", metavar="COMMIT")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        release = checked_out(options.release, Path(scratch, "release"))
        versions = [release, Version(ROOT)]
        # A first run compiles the bytecode of each.
        for version in versions:
            survey(Path(scratch))(version)
        for name in options.only:
            compare(name, cases[name](Path(scratch)), versions, options.repeats)

"""The manifest: what a results folder holds, and what each file was made from."""

import json
import platform
from collections.abc import Container, Mapping
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from fairfield import __version__
from fairfield.running.bundle import code_fingerprint
from fairfield.running.plan import RunPlan
from fairfield.shared.checksums import checksum
from fairfield.shared.errors import Failure
from fairfield.storage.files import FORMAT_VERSION

_PACKAGES = (
    *("numpy", "scipy", "pandas", "pyarrow", "numba", "matplotlib", "snakemake", "pydantic"),
    *("pyproj", "rasterio", "python-calamine", "shapely", "pyogrio", "rdata", "pyshp"),
)


def folder_entries(results: Path, plan: RunPlan, failed: Container[str]) -> dict[str, dict]:
    """List the files of each dataset and study, with their checksums when they were used."""
    folders = [f"datasets/{name}" for name in plan.series if name not in failed]
    folders += [f"studies/{name}" for name in plan.studies]
    entries = {}
    for name in (f"{folder}/provenance.json" for folder in folders):
        if not (results / name).is_file():
            continue
        record = json.loads((results / name).read_bytes())
        for file, entry in record["files"].items():
            entries[file] = entry | {"inputs": record["rules"][entry["rule"]]["inputs"]}
        entries[name] = {"sha256": checksum(results / name), "rule": entry["rule"], "inputs": {}}
    return entries


def manifest_of(plan: RunPlan, failed: Mapping[str, Failure], files: Mapping[str, dict]) -> dict:
    """Return the manifest. Its ``config`` has every default, and its ``plan`` can be run again."""
    resolved = plan.model_dump(mode="json")
    # Many files share their inputs, so those stand once for each job.
    jobs: dict[str, dict] = {}
    listed = {}
    for name, entry in files.items():
        job = "/".join([*name.split("/")[:-1][:2], entry["rule"]])
        jobs.setdefault(job, {"rule": entry["rule"], "inputs": entry["inputs"]})
        listed[name] = {"sha256": entry["sha256"], "rule": entry["rule"], "job": job}
    return {
        "format_version": FORMAT_VERSION,
        "fairfield": __version__,
        "code": code_fingerprint(),
        "packages": {"python": platform.python_version()} | {p: _version(p) for p in _PACKAGES},
        "seed": plan.seed,
        "config": {"datasets": resolved["series"], "studies": resolved["studies"]},
        "data": {n: {"path": f, "sha256": plan.series[n].checksum} for n, f in plan.files.items()},
        "companions": plan.companions,
        "failed": {name: failure._asdict() for name, failure in failed.items()},
        "files": listed,
        "jobs": jobs,
        "plan": plan.as_json(),
    }


def _version(package: str) -> str | None:
    try:
        return version(package)
    except PackageNotFoundError:
        return None

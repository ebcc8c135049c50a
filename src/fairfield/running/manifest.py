"""The manifest: what a results folder holds, and what it was made from."""

from collections.abc import Mapping
from pathlib import Path

from fairfield import __version__
from fairfield.errors import Failure
from fairfield.results.files import FORMAT_VERSION
from fairfield.running.bundle import code_fingerprint
from fairfield.running.plan import Plan


def manifest_of(results: Path, plan: Plan, failed: Mapping[str, Failure]) -> dict:
    return {
        "format_version": FORMAT_VERSION,
        "fairfield": __version__,
        "code": code_fingerprint(),
        "datasets": {name: series.model_dump(mode="json") for name, series in plan.series.items()},
        "failed": {name: failure._asdict() for name, failure in failed.items()},
    }

"""fairfield verify: are these results what their manifest says?"""

import sys
import tempfile
from argparse import Namespace
from pathlib import Path

from fairfield.reading.pinned import DATA_DIR
from fairfield.running.audit import data_file, file_problems, files_read, table_difference, unlisted
from fairfield.running.bundle import code_fingerprint
from fairfield.running.plan import PLAN_FILE, RunPlan
from fairfield.running.revisions import METHODS
from fairfield.shared.checksums import checksum
from fairfield.shared.errors import InputError
from fairfield.stages.storage.manifest import read_manifest


def execute(options: Namespace) -> int:
    results: Path = options.results
    manifest = read_manifest(results)
    problems = file_problems(results, manifest)
    if manifest["code"] != code_fingerprint():
        print(f"note: made by other code than this (fairfield {manifest['fairfield']})")
    for name, data in files_read(manifest):
        if not Path(data["path"]).is_file():
            print(f"note: the data of '{name}' are no longer at {data['path']}")
    for name in unlisted(results, manifest):
        print(f"note: {name} is no part of this run")
    for name, failure in manifest["failed"].items():
        print(f"note: dataset '{name}' has no results: {failure['cause']}")
    if options.rerun and not problems:
        problems = _rerun(results, manifest, options.cores or "all")
    for name, problem in problems.items():
        print(f"{name}: {problem}", file=sys.stderr)
    if problems:
        print(f"{len(problems)} of {len(manifest['files'])} files fail.", file=sys.stderr)
        return 1
    print(f"All {len(manifest['files'])} files are as the manifest says.")
    return 0


def _rerun(results: Path, manifest: dict, cores: str) -> dict[str, str]:
    from fairfield.running.launch import run_snakemake

    plan = RunPlan.model_validate(manifest["plan"])
    for name, data in files_read(manifest):
        if (file := data_file(results, data)) is None:
            raise InputError(
                f"cannot rerun '{name}' without {Path(data['path']).name} as it was. Put it in a "
                f"folder, and set {DATA_DIR} to that."
            )
        moved = {data["path"]: str(file)}
        plan.files = {own: moved.get(path, path) for own, path in plan.files.items()}
        plan.beside[name] = [moved.get(path, path) for path in plan.beside.get(name, [])]
    tables = [name for name in manifest["files"] if name.endswith(".parquet")]
    with tempfile.TemporaryDirectory(prefix="fairfield-") as folder:
        scratch = Path(folder)
        plan.write(scratch / PLAN_FILE)
        # Whatever SNAKEMAKE_PROFILE says: the nodes of a cluster cannot see this folder.
        here = ["--cores", cores, "--profile", "none"]
        run_snakemake(scratch, scratch / PLAN_FILE, here, scratch / "log", False)
        found = {name: table_difference(results / name, scratch / name) for name in tables}
        if (methods := manifest.get("methods", 1)) < METHODS:
            for name in [name for name, how in found.items() if how]:
                found[name] = table_difference(results / name, scratch / name, methods)
                if not found[name]:
                    print(f"note: {name} differs only where the methods have been revised since")
        made = [name for name in tables if (scratch / name).is_file()]
        same = sum(checksum(scratch / name) == manifest["files"][name]["sha256"] for name in made)
    print(f"The rerun gave {same} of {len(tables)} tables byte for byte.")
    return {name: f"differs: {how}" for name, how in found.items() if how}

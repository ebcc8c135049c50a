"""fairfield verify: are these results what their manifest says?"""

import sys
import tempfile
from argparse import Namespace
from pathlib import Path

from fairfield.running import audit
from fairfield.running.archive.unpacking import unpacked
from fairfield.running.packages import package_versions
from fairfield.running.plan import PLAN_FILE, RunPlan
from fairfield.shared.checksums import checksum
from fairfield.shared.errors import InputError, listed
from fairfield.shared.words import counted
from fairfield.storage.manifest import MANIFEST, files_read, read_manifest, with_paths

# No release wrote these, so it is no fault that its results lack them.
_NEW_TABLES = (
    "targets",
    "removed_effects",
    "sources",
    "zones",
    "nodes",
    "zone_means",
    "coefficients",
    "source_checks",
    "plot_error",
    "replications",
    *("across_trials", "across_variograms", "across_replications"),
)
_FIGURES = (".png", ".svg")


def execute(options: Namespace) -> int:
    given: Path = options.results
    is_an_archive = given.is_file() or (given.suffix == ".zip" and not given.is_dir())
    if not is_an_archive:
        return _verify(given, options)
    if not given.exists():
        raise InputError(f"there is no file {given}. Check the path.")
    with unpacked(given) as archive:
        for name in archive.unlisted:
            print(f"note: {name!r} is no part of this archive, and is not unpacked")
        for name, problem in archive.problems.items():
            print(f"{name}: {problem}", file=sys.stderr)
        if archive.problems:
            print(
                f"{counted(len(archive.problems), 'file')} of the archive failed.", file=sys.stderr
            )
            return 1
        print("The archive has its data and its results, as it lists them.")
        status = _verify(archive.results, options)
    if options.strict and archive.unlisted:
        print(
            f"But `--strict` fails on the files that were added: {listed(archive.unlisted, 4)}.",
            file=sys.stderr,
        )
        return 1
    return status


def _verify(results: Path, options: Namespace) -> int:
    manifest = read_manifest(results)
    problems = audit.file_problems(results, manifest)
    own_code = audit.is_of_this_code(results, manifest)
    if not own_code:
        print(f"note: made by other code than this: {audit.maker_of(manifest)}")
    for name, data in files_read(manifest):
        if not Path(data["path"]).is_file():
            print(f"note: the data of '{name}' are no longer at {data['path']}")
    for name in audit.unlisted(results, manifest):
        print(f"note: {name} is no part of this run")
    for name, failure in manifest["failed"].items():
        print(f"note: dataset '{name}' has no results: {failure['cause']}")
    unconfirmed: dict[str, str] = {}
    if (options.rerun or options.strict) and not problems:
        unconfirmed = _rerun(results, manifest, options.cores or "all", own_code)
        # The bytes of a page or a figure also depend on the machine's fonts and libraries.
        tables = [name for name in unconfirmed if audit.is_table(name)]
        problems = {name: f"differs: {unconfirmed.pop(name)}" for name in tables if own_code}
        if changed := _other_versions(manifest):
            print(f"note: the rerun had other packages than the run: {listed(changed, 6)}")
        _tell_unconfirmed(unconfirmed, manifest, own_code)
    for name, problem in problems.items():
        print(f"{name}: {problem}", file=sys.stderr)
    if problems:
        print(f"{len(problems)} of {len(manifest['files'])} files fail.", file=sys.stderr)
        return 1
    print(f"All {len(manifest['files'])} files are as the manifest says.")
    if unconfirmed:
        print(f"But the rerun could not confirm {len(unconfirmed)} files.")
    return int(options.strict and bool(unconfirmed))


def _other_versions(manifest: dict) -> list[str]:
    here = package_versions()
    return [
        f"{name} {here.get(name) or 'absent'} for {version}"
        for name, version in manifest["packages"].items()
        if version and here.get(name) != version
    ]


def _tell_unconfirmed(unconfirmed: dict[str, str], manifest: dict, own_code: bool) -> None:
    named = {name: how for name, how in unconfirmed.items() if not name.endswith(_FIGURES)}
    for name, how in named.items():
        print(f"{name}: not confirmed: {how}")
    if others := len(unconfirmed) - len(named):
        print(f"Also not confirmed: {others} files of figures.")
    if unconfirmed and not own_code:
        print(
            "Either the methods have changed since, or these files were altered. To confirm them, "
            f"run `fairfield verify --rerun` with {audit.maker_of(manifest)}, and the package "
            f"versions in {MANIFEST}."
        )


def _rerun(results: Path, manifest: dict, cores: str, own_code: bool) -> dict[str, str]:
    """Recompute the results, and return how each file differs that does."""
    from fairfield.running.launch import run_snakemake

    moved = {was: str(file) for was, file in audit.data_files(results, manifest, "rerun").items()}
    plan = RunPlan.model_validate(with_paths(manifest, moved)["plan"])
    tables = [name for name in manifest["files"] if name.endswith(".parquet")]
    with tempfile.TemporaryDirectory(prefix="fairfield-") as folder:
        scratch = Path(folder)
        plan.write(scratch / PLAN_FILE)
        # Whatever SNAKEMAKE_PROFILE says: the nodes of a cluster cannot see this folder.
        here = ["--cores", cores, "--profile", "none"]
        run_snakemake(scratch, scratch / PLAN_FILE, here, scratch / "log", False)
        found = {
            name: audit.difference(results / name, scratch / name)
            for name in manifest["files"]
            # It holds the checksums of the others, and so differs with any rounding.
            if not name.endswith("provenance.json")
        }
        if (scratch / MANIFEST).is_file():
            remade = [name for name in read_manifest(scratch)["files"] if name not in found]
            failed = tuple(f"datasets/{name}/" for name in manifest["failed"])
            remade = [name for name in remade if own_code or Path(name).stem not in _NEW_TABLES]
            for name in (n for n in remade if audit.is_table(n) and not n.startswith(failed)):
                found[name] = "the rerun makes it, but the manifest does not list it"
        made = [name for name in tables if (scratch / name).is_file()]
        same = sum(checksum(scratch / name) == manifest["files"][name]["sha256"] for name in made)
    print(f"The rerun gave {same} of {len(tables)} tables byte for byte.")
    return {name: how for name, how in found.items() if how}

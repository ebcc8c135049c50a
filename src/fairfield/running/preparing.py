"""What is done to a results folder before and after its jobs, however the run was started."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from fairfield.running.lock import claim
from fairfield.running.outdated import outdated_files
from fairfield.running.own_data import note_files_read
from fairfield.running.plan import PLAN_FILE, RunPlan
from fairfield.running.set_aside import is_temporary, protect, record_listed, setting_aside
from fairfield.running.slurm import cancel_leftovers
from fairfield.running.writing import Writer
from fairfield.storage.files import PARTIAL

# The outputs of the rules. Snakemake deletes them before a job starts, without a ``Writer``.
_OUTPUTS = [
    *("index.html", "manifest.json", "summary.parquet", "additivity.parquet"),
    "entries_by_traits.parquet",
    *(
        f"{folder}/*/{name}"
        for folder in ("datasets", "studies")
        for name in ("*.parquet", "report.html", "provenance.json")
    ),
]


@contextmanager
def held(results: Path) -> Iterator[None]:
    """Have the folder to ourselves, with nothing left of a run that was killed."""
    with claim(results):
        cancel_leftovers(results)
        for leftover in results.rglob(f".*.[0-9]*{PARTIAL}"):
            leftover.unlink(missing_ok=True)
        try:
            yield
        finally:
            cancel_leftovers(results)


@contextmanager
def prepared(results: Path, plan: RunPlan) -> Iterator[None]:
    """Store the plan, remove what is outdated, and keep what a user has edited."""
    plan.write(results / PLAN_FILE)
    note_files_read(plan, results)
    record_listed(results)
    with setting_aside(results):
        _protect_readable(results, (file for own in _OUTPUTS for file in results.glob(own)))
        writer = Writer(results, "preparation")
        for file in list(outdated_files(results, plan)):
            writer.remove(file)
        yield


@contextmanager
def watching_outputs(workdir: Path, results: Path) -> Iterator[None]:
    """Keep an output that is edited during the run. Snakemake logs each job before it starts it."""

    class Watcher(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if getattr(record, "event", None) == "job_info":
                _protect_readable(results, map(workdir.joinpath, getattr(record, "output", [])))

    logger, watcher = logging.getLogger("snakemake.logging"), Watcher()
    logger.addHandler(watcher)
    try:
        yield
    finally:
        logger.removeHandler(watcher)


def _protect_readable(results: Path, files: Iterable[Path]) -> None:
    outputs = [file for file in files if any(map(file.match, _OUTPUTS)) and not is_temporary(file)]
    protect(results, filter(_can_be_read, outputs))


def _can_be_read(file: Path) -> bool:
    try:
        file.open("rb").close()
    except OSError:
        return False
    return True

"""Files that Snakemake would take as current, though they are not.

Snakemake goes by its own record of the job that last ran. A table may have been put in place by
something else, so each table's own record of its settings and inputs is read too.
"""

import json
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path

from fairfield.running.plan import RunPlan
from fairfield.running.set_aside import written_into
from fairfield.shared.checksums import checksum
from fairfield.shared.errors import InputError
from fairfield.stages.graph import graph_of
from fairfield.storage.files import read_provenance
from fairfield.storage.manifest import MANIFEST

_PROVENANCE = "provenance.json"


def outdated_files(results: Path, plan: RunPlan) -> Iterator[Path]:
    """Yield the files to remove, so that their jobs run again."""
    checksum_of = cache(lambda name: checksum(results / name))

    def is_outdated(table: Path, still_asked_for: Callable[[dict], bool]) -> bool:
        try:
            made = read_provenance(table)
            inputs = {
                name: sha for name, sha in made["inputs"].items() if (results / name).exists()
            }
            same_inputs = all(checksum_of(name) == sha for name, sha in inputs.items())
            return not (same_inputs and still_asked_for(made["settings"]))
        except OSError:
            # It is missing, or cannot be opened. The job that needs it says so.
            return False
        except (InputError, KeyError, TypeError, ValueError):
            return True

    for folder, tables, still_asked_for in _owners(results, plan):
        outdated = [table for table in tables if is_outdated(table, still_asked_for)]
        yield from outdated
        if outdated or _missing_files(results, folder / _PROVENANCE) != []:
            yield folder / _PROVENANCE
    if _missing_files(results, results / MANIFEST):
        yield results / MANIFEST


def _owners(results: Path, plan: RunPlan) -> Iterator[tuple[Path, list[Path], Callable]]:
    """Yield the folder of each dataset and study, its tables, and a test of their settings."""
    for name, series in plan.series.items():
        folder = results / "datasets" / name
        tables = [folder / f"{table}.parquet" for table in graph_of(series).makers]
        yield folder, tables, partial(plan.has_settings, name)
    for name in plan.studies:
        folder = results / "studies" / name
        written = written_into(results, folder.relative_to(results))
        tables = [results / file for file in sorted(written) if file.suffix == ".parquet"]
        yield folder, tables, ({}, json.loads(plan.study_settings(name))).__contains__


def _missing_files(results: Path, index: Path) -> list[str] | None:
    """List what is gone of a manifest's or a provenance's files. None if it cannot be read."""
    try:
        names = json.loads(index.read_bytes())["files"]
        return [name for name in names if not (results / name).exists()]
    except (OSError, ValueError, KeyError, TypeError):
        return None

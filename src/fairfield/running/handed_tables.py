"""A large file is slow to read, so its ingest job takes over the tables that screening has made."""

import ctypes
import hashlib
import json
import platform
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pyarrow as pa

from fairfield.config.series import Series
from fairfield.running.bundle import code_fingerprint
from fairfield.running.plan import STATE, RunPlan
from fairfield.stages.graph import STAGES
from fairfield.storage.files import atomic, provenance_of, store_table
from fairfield.storage.tables import Tables

_FOLDER = STATE / "screened"
# In rows: the least that is worth handing over, and the most to hold while reading another file.
_WORTH_HANDING, _MOST_HELD = 50_000, 4_000_000


class KeptTables:
    """The tables of ingest that screening has made, by series."""

    def __init__(self) -> None:
        self._tables: dict[str, Tables] = {}

    def add(self, name: str, series: Series, tables: Tables) -> None:
        # Screening fits no treatment effects, so it has not taken them out as the job will.
        if _rows(tables) >= _WORTH_HANDING and not series.removes_treatment_effects:
            self._tables[name] = tables

    def make_room(self) -> None:
        """Give up the last tables if they take too much memory. Their job will make them again."""
        if sum(map(_rows, self._tables.values())) > _MOST_HELD:
            self._tables.popitem()

    @contextmanager
    def handed_over(self, results: Path, plan: RunPlan) -> Iterator[None]:
        """Write the tables as their jobs would, and keep those files for the length of a run."""
        try:
            while self._tables:
                _write(results, plan, *self._tables.popitem())
                _release_memory()
            yield
        finally:
            shutil.rmtree(results / _FOLDER, ignore_errors=True)


def handed_files(results: Path, dataset: str, code: str, settings: str) -> dict[str, Path]:
    """Return the file of each table that this code made under these settings, if all are there."""
    folder = _folder(results, dataset, code, settings)
    files = {table: folder / f"{table}.parquet" for table in STAGES["ingest"].writes}
    return files if all(file.is_file() for file in files.values()) else {}


def _write(results: Path, plan: RunPlan, name: str, tables: Tables) -> None:
    code, settings = code_fingerprint(), plan.ingest_settings(name)
    provenance = provenance_of("ingest", code, json.loads(settings), {})
    folder = _folder(results, name, code, settings)
    for table in tables:
        with atomic(folder / f"{table}.parquet") as file:
            store_table(file, table, tables[table], provenance)


def _release_memory() -> None:
    """Give freed memory back to the system, since this process lasts as long as the run."""
    pa.default_memory_pool().release_unused()
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).malloc_trim(0)


def _rows(tables: Tables) -> int:
    return len(tables["observations"]) + len(tables["yield_records"])


def _folder(results: Path, *keys: str) -> Path:
    return results / _FOLDER / hashlib.sha256(json.dumps(keys).encode()).hexdigest()[:32]

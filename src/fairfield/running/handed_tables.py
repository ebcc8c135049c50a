"""A large yield map is slow to clean, so its ingest job takes over what screening has made."""

import hashlib
import io
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from fairfield.running.bundle import code_fingerprint
from fairfield.running.plan import STATE, RunPlan
from fairfield.stages.graph import STAGES
from fairfield.stages.storage.files import atomic
from fairfield.stages.storage.tables import Tables

_FOLDER = STATE / "screened"
_WORTH_HANDING = 50_000


def is_worth_handing(tables: Tables) -> bool:
    return len(tables["yield_records"]) >= _WORTH_HANDING


@contextmanager
def handed_over(results: Path, plan: RunPlan, screened: dict[str, Tables]) -> Iterator[None]:
    """Store the tables for the length of a run. ``screened`` is emptied, to spare the memory."""
    try:
        while screened:
            name, tables = screened.popitem()
            settings = plan.stage_settings(name, "ingest", ["checksum", "companions"])
            folder = _folder(results, code_fingerprint(), settings)
            for table in tables:
                with atomic(folder / table) as file, file.open("wb") as opened:
                    tables[table].to_parquet(opened)
            del tables
        yield
    finally:
        shutil.rmtree(results / _FOLDER, ignore_errors=True)


def handed_tables(results: Path, code: str, settings: str) -> Tables | None:
    """Return the tables that this code made under these settings, if all are there."""
    files = [_folder(results, code, settings) / table for table in STAGES["ingest"].writes]
    if not all(file.is_file() for file in files):
        return None
    return Tables({file.name: pd.read_parquet(io.BytesIO(file.read_bytes())) for file in files})


def _folder(results: Path, code: str, settings: str) -> Path:
    return results / _FOLDER / hashlib.sha256((code + settings).encode()).hexdigest()[:32]

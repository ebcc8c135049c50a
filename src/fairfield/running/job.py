"""What a script needs around its one call of the library: tables, settings and a log."""

import json
import sys
import traceback
from pathlib import Path
from types import TracebackType
from typing import Any

import pandas as pd

from fairfield.errors import InputError
from fairfield.results.files import write_table
from fairfield.results.tables import Tables
from fairfield.running.failures import INPUT_MARK


class Job:
    """Use as ``with Job(snakemake) as job``. Whatever goes wrong inside goes to the rule's log."""

    def __init__(self, snakemake: Any) -> None:
        self._snakemake = snakemake
        self.tables = Tables(snakemake.input)
        self.threads: int = snakemake.threads

    def __enter__(self) -> "Job":
        sys.stdout = sys.stderr = Path(self._snakemake.log[0]).open("w", 1, "utf-8")
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if isinstance(error, InputError):
            print(f"{INPUT_MARK}{error}")
            sys.exit(2)
        if error is not None:
            traceback.print_exception(error)
            sys.exit(1)

    def setting(self, name: str) -> Any:
        """One of the rule's params, as the config's own type."""
        from pydantic import TypeAdapter

        from fairfield.config.series import Series

        key, value = json.loads(self._snakemake.params[name])
        kind: Any = Series
        for part in key.split("."):
            kind = kind.model_fields[part].annotation
        return TypeAdapter(kind).validate_python(value)

    def write(self, **tables: pd.DataFrame) -> None:
        """Write each table to the rule's output of that name."""
        for name, frame in tables.items():
            write_table(Path(self._snakemake.output[name]), frame)
            print(f"{name}: {len(frame):,} rows")

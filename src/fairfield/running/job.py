"""What a script needs around its one call of the library: tables, settings and a log."""

import json
import sys
import traceback
from collections.abc import Iterable
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING, Any

import pandas as pd

from fairfield.errors import InputError
from fairfield.results.files import write_bytes, write_table
from fairfield.results.tables import Tables
from fairfield.running.failures import INPUT_MARK

if TYPE_CHECKING:
    from fairfield.config.studies import Study
    from fairfield.reporting.canvas import Picture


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

    def study(self) -> tuple["Study", int]:
        """The study of this job, and the seed."""
        from fairfield.config.studies import Study

        keys, seed = json.loads(self._snakemake.params.study)
        return Study(**keys), seed

    def write_report(self, page: str, pictures: Iterable["Picture"]) -> None:
        """The page, and each of its figures as SVG and PNG."""
        folder = Path(self._snakemake.output.figures)
        for picture in pictures:
            write_bytes(folder / f"{picture.name}.svg", picture.svg)
            write_bytes(folder / f"{picture.name}.png", picture.png)
        write_bytes(Path(self._snakemake.output.page), page.encode())

    def write(self, **tables: pd.DataFrame) -> None:
        """Write each table to the rule's output of that name."""
        for name, frame in tables.items():
            write_table(Path(self._snakemake.output[name]), frame)
            print(f"{name}: {len(frame):,} rows")

"""What a script needs around its call of the library: tables, settings, provenance and a log."""

import json
import os
import sys
import traceback
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING, Any

import pandas as pd

from fairfield.checksums import checksum
from fairfield.errors import InputError
from fairfield.results.files import (
    provenance_of,
    read_provenance,
    write_bytes,
    write_json,
    write_table,
)
from fairfield.results.tables import Tables
from fairfield.running.failures import DONE_MARK, INPUT_MARK

if TYPE_CHECKING:
    from fairfield.config.studies import Study
    from fairfield.reporting.canvas import Picture


class Job:
    """Use as ``with Job(snakemake) as job``. The process ends with the block.

    Whatever goes wrong inside goes to the rule's log.
    """

    def __init__(self, snakemake: Any) -> None:
        self._snakemake = snakemake
        self.tables = Tables(snakemake.input)
        self.threads: int = snakemake.threads
        # Every log lies at logs/…, so the results folder is what comes before that.
        self._log = Path(snakemake.log[0])
        self.results = self._log.parents[2 if snakemake.wildcards else 1]

    def __enter__(self) -> "Job":
        sys.stdout = sys.stderr = self._log.open("w", 1, "utf-8")
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if isinstance(error, InputError):
            print(f"{INPUT_MARK}{error}")
        elif error is not None:
            traceback.print_exception(error)
        else:
            print(DONE_MARK, end="")
        # All is written and closed. Taking the interpreter apart would be a fifth of a short job.
        os._exit(0 if error is None else 1)

    def setting(self, name: str) -> Any:
        """One of the rule's params, as the config's own type."""
        key, value = json.loads(self._snakemake.params[name])
        if not isinstance(value, dict):
            return value
        from pydantic import TypeAdapter

        from fairfield.config.series import Series

        kind: Any = Series
        for part in key.split("."):
            kind = kind.model_fields[part].annotation
        return TypeAdapter(kind).validate_python(value)

    def study(self) -> "Study":
        from fairfield.config.studies import Study

        return Study(**json.loads(self._snakemake.params.study)[1])

    @cached_property
    def provenance(self) -> dict:
        """The rule, its settings and its inputs. A data file is in the settings, by checksum."""
        params = dict(self._snakemake.params.items())
        params.pop("data", None)
        code = params.pop("code")
        settings = dict(map(json.loads, params.values()))
        inputs = {self._name(path): checksum(path) for path in map(Path, self._snakemake.input)}
        return provenance_of(self._snakemake.rule, code, settings, inputs)

    def write(self, **tables: pd.DataFrame) -> None:
        """Write each table to the rule's output of that name."""
        for name, frame in tables.items():
            write_table(Path(self._snakemake.output[name]), frame, self.provenance)
            print(f"{name}: {len(frame):,} rows")

    def write_report(self, page: str, pictures: Iterable["Picture"]) -> None:
        """The page, its figures as SVG and PNG, and the provenance of the whole folder."""
        output = self._snakemake.output
        made: dict[Path, bytes] = {}
        for picture in pictures:
            made |= {Path(output.figures, name): file for name, file in picture.files.items()}
        made[Path(output.page)] = page.encode()
        files, rules = {}, {self._snakemake.rule: self.provenance}
        for name, digest in self.provenance["inputs"].items():
            maker = read_provenance(self.results / name)
            files[name], rules[maker["rule"]] = {"sha256": digest, "rule": maker["rule"]}, maker
        for path, content in made.items():
            write_bytes(path, content)
            files[self._name(path)] = {"sha256": checksum(path), "rule": self._snakemake.rule}
        write_json(Path(output.provenance), {"files": files, "rules": rules})

    def _name(self, path: Path) -> str:
        return path.relative_to(self.results).as_posix()

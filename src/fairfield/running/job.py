"""What a script needs around its call of the library: tables, settings, provenance and a log."""

# First, so that the process ends with its run even while it makes the slow imports.
from fairfield.running import job_process  # isort: skip

import json
import logging
import os
import sys
import traceback
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING, Any

import pandas as pd
from pydantic import TypeAdapter

from fairfield.config.series import Series
from fairfield.config.studies import Study
from fairfield.reading.side_files import SideFiles
from fairfield.running.failures import DONE_MARK, INPUT_MARK, SYSTEM_MARK
from fairfield.running.handed_tables import handed_files
from fairfield.running.internals import NOTE
from fairfield.running.lock import hold_for_jobs
from fairfield.running.workers import in_a_worker
from fairfield.running.writing import Writer
from fairfield.shared.checksums import checksum
from fairfield.shared.errors import HeldOpenError, InputError, system_cause
from fairfield.shared.long_tasks import LOGGER
from fairfield.stages.graph import MAKERS, METHOD_KEYS, STAGES
from fairfield.storage.files import provenance_of, read_provenance
from fairfield.storage.tables import Tables

if TYPE_CHECKING:
    from fairfield.reports.canvas import Picture
    from fairfield.reports.methods.context import Settings


class Job:
    """One job of a rule: its tables, settings and log.

    Use it as ``with Job(snakemake, "rule") as job``. The script must end with the block.
    The rule is named since a workflow that uses this one as a module may rename it.
    Whatever goes wrong inside goes to the rule's log.
    """

    def __init__(self, snakemake: Any, rule: str) -> None:
        job_process.set_up_job(snakemake)
        self._snakemake, self._rule = snakemake, rule
        self.settings: dict[str, Any] = json.loads(snakemake.params.get("settings", "{}"))
        self.tables = self._tables_of(snakemake.wildcards.get("dataset"))
        # Every log lies at logs/…, so the results folder is what comes before that.
        self._log = Path(snakemake.log[0])
        self.results = self._log.parents[2 if snakemake.wildcards else 1]
        self.writer = Writer(self.results, self._log.stem)
        # A large input takes a while to check, so that goes on beside the work.
        inputs = list(map(Path, snakemake.input))
        self._checksums = zip(inputs, ThreadPoolExecutor(1).map(checksum, inputs), strict=True)

    def __enter__(self) -> "Job":
        try:
            run = self._snakemake.config[job_process.STARTED_BY]
            if self._snakemake.config[job_process.IS_LOCAL]:
                hold_for_jobs(self.results.absolute(), run)
            # If the run ended before that, another may have the folder by now.
            job_process.exit_unless_alive(run)
            sys.stdout = sys.stderr = self._log.open("w", 1, "utf-8")
            LOGGER.handlers = [_ToTheTerminal(self._snakemake.wildcards.get("dataset", ""))]
        except OSError as error:
            self.__exit__(type(error), error, None)
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        try:
            sys.stdout.write(_last_words(error))
            sys.stdout.flush()
        except OSError as unwritten:
            # The disk is full, so the cause goes to the terminal by way of Snakemake's output.
            unwritten.filename = str(self._log.absolute())
            with suppress(OSError):
                os.write(2, f"{NOTE}{system_cause(unwritten)}\n".encode())
            os._exit(1)
        if error is None and in_a_worker():
            sys.stdout.close()
            return
        # All is written and closed. Taking the interpreter apart would be a fifth of a short job.
        os._exit(0 if error is None else 1)

    def run(self, **extras: Any) -> None:
        """Run the rule's stage on its inputs and settings, and write its tables."""
        stage = replace(STAGES[self._rule], essential=self.settings["essential"])
        made = stage.run(self.tables, self._setting, **extras)
        self._refuse_changed_data()
        for cause in set(Tables(made).causes.values()):
            print(cause)
        self.write(**made)

    def ingest(self) -> None:
        params, output = self._snakemake.params, self._snakemake.output
        dataset = self._snakemake.wildcards.dataset
        handed = handed_files(self.results, dataset, params.code, params.settings)
        if not handed:
            data, *beside = params.paths
            self.run(data=Path(data) if data else None, files=SideFiles.of_texts(beside))
            return
        self._refuse_changed_data()
        for name, file in handed.items():
            self.writer.move(file, Path(output[name]))
        print("The tables were made when the data were first read.")

    def _refuse_changed_data(self) -> None:
        """Refuse data whose checksums are no longer those that the tables are recorded under."""
        for path, sha in self._snakemake.params.get("checksums", {}).items():
            if checksum(Path(path)) != sha:
                raise InputError(f"{path} was changed during the run. Run again.")

    def _setting(self, key: str) -> Any:
        return _typed(key, self.settings[key])

    def _tables_of(self, dataset: str | None) -> Tables:
        paths = map(Path, self._snakemake.input)
        own = (path for path in paths if dataset in (None, path.parent.name))
        return Tables.of_files(own, self.settings.get("purpose", ""))

    @property
    def traits(self) -> dict[str, Tables]:
        return {trait: self._tables_of(name) for trait, name in self.settings["traits"].items()}

    @property
    def trials(self) -> dict[str, Tables]:
        names = filter(None, (own["dataset"] for own in self.settings["environments"]))
        return {name: self._tables_of(name) for name in names}

    @property
    def method_settings(self) -> "Settings":
        from fairfield.reports.methods.context import Settings

        told = (key for key in METHOD_KEYS if key in self.settings)
        return Settings(**{key.replace(".", "_"): self._setting(key) for key in told})

    @property
    def study(self) -> Study:
        return Study(**self.settings["study"])

    @cached_property
    def provenance(self) -> dict:
        """The rule, its settings and its inputs. A data file is in the settings, by checksum."""
        code = self._snakemake.params.code
        inputs = {self._name(path): digest for path, digest in self._checksums}
        return provenance_of(self._rule, code, self.settings, inputs)

    def write(self, **tables: pd.DataFrame) -> None:
        """Write each table to the rule's output of that name."""
        for name, frame in tables.items():
            self.writer.write_table(Path(self._snakemake.output[name]), frame, self.provenance)
            print(f"{name}: {len(frame):,} rows")

    def write_report(
        self, page: str, pictures: Iterable["Picture"], handouts: Mapping[str, bytes] | None = None
    ) -> None:
        """Write the page, its figures, and the provenance of the whole folder.

        Which handouts there are depends on the answer, so they cannot be outputs of the rule. Nor
        can the folder of figures: Snakemake would delete it, with any file that a user has added.
        """
        from fairfield.reports.handouts import HANDOUTS

        output = self._snakemake.output
        folder = Path(output.page).parent
        made = {folder / name: file for name, file in (handouts or {}).items()}
        for picture in pictures:
            drawn = picture.files(with_png=self.settings.get("tables") != "needed")
            made |= {folder / "figures" / name: file for name, file in drawn.items()}
        made[Path(output.page)] = page.encode()

        # What other settings once asked for would be taken for this run's.
        earlier = list(HANDOUTS)
        if "purpose" in self.settings:
            earlier += [f"{name}.parquet" for name in MAKERS if name not in self.tables]
        for path in (folder / name for name in earlier if folder / name not in made):
            self.writer.remove(path)
        self.writer.remove_earlier(folder / "figures", made)

        files, rules = {}, {self._rule: self.provenance}
        for name, digest in self.provenance["inputs"].items():
            maker = read_provenance(self.results / name)
            files[name], rules[maker["rule"]] = {"sha256": digest, "rule": maker["rule"]}, maker
        for path, content in made.items():
            self.writer.write(path, content)
            files[self._name(path)] = {"sha256": self.writer.checksums[path], "rule": self._rule}
        self.writer.write_json(Path(output.provenance), {"files": files, "rules": rules})

    def _name(self, path: Path) -> str:
        return path.relative_to(self.results).as_posix()


class _ToTheTerminal(logging.Handler):
    """Shows the progress of a long task, by way of Snakemake's output."""

    def __init__(self, dataset: str) -> None:
        super().__init__()
        self._dataset = dataset

    def emit(self, record: logging.LogRecord) -> None:
        with suppress(OSError):
            os.write(2, f"{NOTE}{self._dataset}: {record.getMessage()}\n".encode())


def _last_words(error: BaseException | None) -> str:
    """Return the end of a job's log."""
    if error is None:
        return DONE_MARK
    if isinstance(error, InputError):
        return f"{INPUT_MARK}{error}\n"
    if isinstance(error, HeldOpenError) or (isinstance(error, OSError) and error.errno):
        return f"{SYSTEM_MARK}{system_cause(error)}\n"
    return "".join(traceback.format_exception(error))


def _typed(key: str, value: Any) -> Any:
    return reader_of(key).validate_python(value) if isinstance(value, dict) else value


@cache
def reader_of(key: str) -> TypeAdapter:
    """Return the adapter that takes a setting of a series from JSON to the config's own type."""
    kind: Any = Series
    for part in key.split("."):
        field = kind.model_fields.get(part)
        kind = field.annotation if field else getattr(kind, part).fget.__annotations__["return"]
    reader = TypeAdapter(kind)
    reader.rebuild()
    return reader

"""One invocation of the Snakefile: its config, its plan, its folder, its start and its failure."""

import atexit
import os
import sys
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from typing import Any, NoReturn

from snakemake.exceptions import WorkflowError

from fairfield.config.loading import DEFAULT_CONFIG, load_config, validate_config
from fairfield.config.series import Series
from fairfield.running import internals, own_process, stopping, warm_start
from fairfield.running.failures import failure_of
from fairfield.running.internals import NOTE, invocation_of
from fairfield.running.job_process import IS_LOCAL, STARTED_BY
from fairfield.running.lock import FolderInUseError
from fairfield.running.plan import PLAN_FILE, RunPlan
from fairfield.running.preparing import held, prepared, watching_outputs
from fairfield.running.screening import make_plan
from fairfield.running.slurm import watched
from fairfield.running.slurm_failures import SlurmFailure
from fairfield.shared.errors import InputError, system_cause
from fairfield.stages.graph import graph_of

# The config key by which `fairfield run` hands over the plan that it has made.
_PLAN_KEY = "fairfield_plan"
# What the latest run of this process has to undo. Snakemake does not always say when a run ends.
_until_the_end = ExitStack()


def handover(plan_file: Path) -> str:
    """Return the `--config` argument for a plan. Snakemake reads YAML, so the path is in hex."""
    return f"{_PLAN_KEY}=path{os.fsencode(plan_file).hex()}"


def _handed_over(config: dict) -> Path | None:
    given = config.get(_PLAN_KEY)
    return Path(os.fsdecode(bytes.fromhex(given.removeprefix("path")))) if given else None


class Session:
    """One invocation of the Snakefile. It reads no data until the first job is looked at.

    Snakemake works inside the results folder where it can. `fairfield run` and plain `snakemake`
    then share one record of what has been done, and that record moves with the folder.
    """

    def __init__(self, workflow: Any, config: dict) -> None:
        called, self.handed = invocation_of(workflow), _handed_over(config)
        self._workflow, self._called = workflow, called
        self._verdicts: dict[str, SlurmFailure] = {}
        # The process of a host workflow, or of a program that calls Snakemake, is left as it is.
        self._own_process = not called.as_module and (
            bool(self.handed) or own_process.is_plain_snakemake()
        )
        if self._own_process:
            own_process.set_up()
            own_process.stop_importing_from(Path.cwd(), called.snakefile_folder)
            internals.offer_scripts_to(warm_start.run_in_a_worker)
            internals.keep_one_timer()
        self.config_for_jobs = config | {STARTED_BY: os.getpid(), IS_LOCAL: called.main_process}
        # A cluster job starts Snakemake twice, the second time from within the folder.
        inside = bool(self.handed) or (not called.main_process and PLAN_FILE.exists())
        self.enters_results = not (inside or called.as_module or called.own_directory)
        self.prefix = "" if inside or self.enters_results else "results/"
        if self._own_process and not called.main_process:
            internals.quote_cluster_commands()
        if self.handed or not called.main_process:
            return
        files = [] if called.as_module else called.config_files
        try:
            if "datasets" in config and not files:
                self._config, self._folder = validate_config(config, "config"), Path.cwd()
            else:
                file = Path(files[-1]) if files else called.snakefile_folder / DEFAULT_CONFIG
                overrides = {} if called.as_module else called.overrides
                self._config, self._folder = load_config(file, overrides), file.parent
        except InputError as error:
            self._fail(str(error), 2)

    @cached_property
    def plan(self) -> RunPlan:
        if self.handed or not self._called.main_process:
            return RunPlan.read(self.handed or self.prefix / PLAN_FILE)
        try:
            plan = make_plan(self._config, self._folder)
            if not (plan.series or plan.studies):
                raise InputError("\n".join(plan.refusals))
            # `onstart` would be too late: by then Snakemake has decided which files are current.
            if invocation_of(self._workflow).runs_jobs:
                self._prepare(plan)
        except InputError as error:
            self._fail(str(error), 2)
        except FolderInUseError as error:
            self._fail(str(error), 1)
        except OSError as error:
            self._fail(system_cause(error), 1)
        return plan

    def _prepare(self, plan: RunPlan) -> None:
        results = Path(self.prefix).absolute()
        self.end()
        atexit.register(self.end)
        _until_the_end.enter_context(held(results))
        _until_the_end.enter_context(prepared(results, plan))

    def start(self) -> None:
        """Prepare for the first job. Snakemake does not call this in a module or a cluster job."""
        results, on_a_cluster = (
            Path(self.prefix).absolute(),
            invocation_of(self._workflow).on_a_cluster,
        )
        _until_the_end.enter_context(watching_outputs(Path.cwd(), results))
        stopping.jobs_start(results, on_a_cluster)
        if self._own_process and not self.handed:
            warm_start.use_workers()
        if self._own_process and on_a_cluster:
            internals.quote_cluster_commands()
            self._verdicts = watched(results)

    def end(self) -> None:
        _until_the_end.close()

    def _fail(self, message: str, status: int) -> NoReturn:
        if not self._own_process:
            self.end()
            raise WorkflowError(f"fairfield: {message}") from None
        # Snakemake would wrap any exception, even SystemExit, in a traceback. No job has started.
        print(message, file=sys.stderr, flush=True)
        os._exit(status)

    def summarize_failures(self, stamp: str) -> None:
        """Write the summary's files, since its own rule cannot run after a job has failed."""
        results = Path(self.prefix)
        found = {
            name: failure_of(_jobs(results, name, series), self._verdicts.get(name))
            for name, series in self.plan.series.items()
        }
        failures = {name: failure for name, failure in found.items() if failure}
        unfinished = [
            name
            for name in self.plan.studies
            if not (results / "studies" / name / "report.html").exists()
        ]
        for name in self._verdicts.keys() & unfinished:
            verdict = self._verdicts[name]
            stage = verdict.rule or "study_report"
            where = f" Its log is {verdict.log}." if verdict.log else ""
            print(f"{NOTE}study '{name}': {verdict.cause(stage)}{where}", file=sys.stderr)
        if failures or unfinished:
            from fairfield.running.overview import write_overview

            # Without its stamp, the rule runs again once every job succeeds.
            Path(stamp).unlink(missing_ok=True)
            try:
                write_overview(results, self.plan, failures)
            except OSError as error:
                print(f"{NOTE}{system_cause(error)}", file=sys.stderr)
            except InputError as error:
                print(f"{NOTE}{error}", file=sys.stderr)


def _jobs(results: Path, dataset: str, series: Series) -> list[tuple[list[Path], Path]]:
    """List the outputs and the log of each job of a dataset, in order."""
    outputs = {s.name: [f"{t}.parquet" for t in s.writes] for s in graph_of(series).values()}
    outputs["report"] = ["report.html", "provenance.json"]
    folder, logs = results / "datasets" / dataset, results / "logs" / dataset
    return [([folder / n for n in names], logs / f"{rule}.log") for rule, names in outputs.items()]

"""One invocation of the Snakefile: its config, its plan, its folder, its start and its failure."""

import os
import sys
from functools import cached_property
from pathlib import Path
from typing import Any, NoReturn

from platformdirs import user_cache_path

from fairfield.config.loading import DEFAULT_CONFIG, load_config, validate_config
from fairfield.errors import InputError
from fairfield.running.failures import failure_of
from fairfield.running.lock import FolderInUseError, claim
from fairfield.running.plan import PLAN_FILE, Plan
from fairfield.running.screening import make_plan

# The config key by which `fairfield run` hands over the plan that it has made.
PLAN_KEY = "fairfield_plan"


class Session:
    """Making one reads no data. The plan is made when the first job is looked at.

    Snakemake works inside the results folder where it can. `fairfield run` and plain `snakemake`
    then share one record of what has been done, and that record moves with the folder.
    """

    def __init__(self, workflow: Any, config: dict) -> None:
        self._workflow, self.handed = workflow, config.get(PLAN_KEY)
        module = not workflow.modifier.is_main_snakefile()
        # A cluster job starts Snakemake twice, the second time from within the folder.
        inside = bool(self.handed) or (not workflow.is_main_process and PLAN_FILE.exists())
        self.enters_results = not (inside or module or workflow.overwrite_workdir)
        self.prefix = "" if inside or self.enters_results else "results/"
        # numba would otherwise keep its compiled code inside the installed package.
        os.environ.setdefault("NUMBA_CACHE_DIR", str(user_cache_path("fairfield") / "numba"))
        if self.handed or not workflow.is_main_process:
            return
        files = [] if module else workflow.overwrite_configfiles
        try:
            if "datasets" in config and not files:
                self._config, self._folder = validate_config(config, "config"), Path.cwd()
            else:
                file = Path(files[-1]) if files else Path(str(workflow.basedir)) / DEFAULT_CONFIG
                overrides = {} if module else workflow.config_settings.config
                self._config, self._folder = load_config(file, overrides), file.parent
        except InputError as error:
            _stop(str(error), 2)

    @cached_property
    def plan(self) -> Plan:
        if self.handed or not self._workflow.is_main_process:
            return Plan.read(Path(self.handed or self.prefix / PLAN_FILE))
        try:
            plan = make_plan(self._config, self._folder)
        except InputError as error:
            _stop(str(error), 2)
        if not (plan.series or plan.studies):
            _stop("\n".join(plan.refusals), 2)
        return plan

    def start(self) -> None:
        if not self.handed:
            try:
                self._lock = claim(Path(self.prefix).absolute())
            except FolderInUseError as error:
                _stop(str(error), 1)
            self.plan.write(self.prefix / PLAN_FILE)

    def summarize_failures(self, stamp: str) -> None:
        """After a job has failed, the summary's own rule cannot run: write its files here."""
        stages = [rule for rule in self._workflow.rules if "dataset" in rule.wildcard_names]
        failures = {}
        for name in self.plan.series:
            files = [(filled(r.output, dataset=name), filled(r.log, dataset=name)) for r in stages]
            if failure := failure_of((outputs, logs[0]) for outputs, logs in files):
                failures[name] = failure
        pages = [f"{self.prefix}studies/{name}/report.html" for name in self.plan.studies]
        if failures or not all(Path(page).exists() for page in pages):
            from fairfield.running.overview import write_overview

            # Without its stamp, the rule runs again once every job succeeds.
            Path(stamp).unlink(missing_ok=True)
            write_overview(Path(self.prefix), self.plan, failures)


def filled(patterns: Any, **wildcards: str) -> list[str]:
    return [pattern.apply_wildcards(wildcards) for pattern in patterns]


def _stop(message: str, status: int) -> NoReturn:
    # Snakemake would wrap any exception, even SystemExit, in a traceback. No job has started yet.
    print(message, file=sys.stderr, flush=True)
    os._exit(status)

"""What the Snakefile asks of the library: which config, which paths and which settings."""

import json
import os
import sys
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any, NoReturn

from platformdirs import user_cache_path

from fairfield.config.loading import DEFAULT_CONFIG, load_config, validate_config
from fairfield.errors import InputError
from fairfield.running import resources
from fairfield.running.bundle import code_fingerprint
from fairfield.running.failures import failure_of
from fairfield.running.lock import FolderInUseError, claim
from fairfield.running.plan import PLAN_FILE, Plan
from fairfield.running.screening import make_plan
from fairfield.studies.cases import jobs, seconds_for

# The config key by which `fairfield run` hands over the plan that it has made.
PLAN_KEY = "fairfield_plan"


class Wiring:
    """Making one reads no data. The plan is made when the first job is looked at.

    Snakemake works inside the results folder where it can. `fairfield run` and plain `snakemake`
    then share one record of what has been done, and that record moves with the folder.
    """

    def __init__(self, workflow: Any, config: dict) -> None:
        self._workflow, self._handed = workflow, config.get(PLAN_KEY)
        module = not workflow.modifier.is_main_snakefile()
        # A cluster job starts Snakemake twice, the second time from within the folder.
        inside = bool(self._handed) or (not workflow.is_main_process and PLAN_FILE.exists())
        self.enters_results = not (inside or module or workflow.overwrite_workdir)
        self.prefix = "" if inside or self.enters_results else "results/"
        self.code = code_fingerprint()
        # numba would otherwise keep its compiled code inside the installed package.
        os.environ.setdefault("NUMBA_CACHE_DIR", str(user_cache_path("fairfield") / "numba"))
        if self._handed or not workflow.is_main_process:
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
        if self._handed or not self._workflow.is_main_process:
            return Plan.read(Path(self._handed or self.prefix / PLAN_FILE))
        try:
            plan = make_plan(self._config, self._folder)
        except InputError as error:
            _stop(str(error), 2)
        if not (plan.series or plan.studies):
            _stop("\n".join(refusals(plan)), 2)
        return plan

    def table(self, name: str) -> str:
        return self.file(f"{name}.parquet")

    def file(self, name: str) -> str:
        return f"{self.prefix}datasets/{{dataset}}/{name}"

    def log(self, rule: str) -> str:
        return f"{self.prefix}logs/{{dataset}}/{rule}.log"

    def setting(self, key: str) -> Callable[[Any], str]:
        return lambda wildcards: self.plan.setting(wildcards.dataset, key)

    def top(self, name: str) -> str:
        return f"{self.prefix}{name}"

    def data_file(self, wildcards: Any, input: Any) -> str:
        """Snakemake keeps no record of a param that asks for ``input``, so the file may move."""
        return self.plan.files.get(wildcards.dataset, "")

    def pair_threads(self, wildcards: Any) -> int:
        name = wildcards.dataset
        scattered = self.plan.series[name].source.layout == "points"
        return resources.threads(self.plan.sizes[name], scattered)

    def memory(self, wildcards: Any, attempt: int) -> int:
        return resources.memory_mb(self.plan.sizes[wildcards.dataset], attempt)

    def minutes(self, rule: str) -> Callable[..., int]:
        def limit(wildcards: Any, attempt: int) -> int:
            series, size = self.plan.series[wildcards.dataset], self.plan.sizes[wildcards.dataset]
            fits = {each.fit or series.fitting.method for each in series.hypotheses.values()}
            pairwise = rule == "empirical_variogram" and series.source.layout == "points"
            slow = rule == "point_models" and bool(fits & {"ml", "reml"})
            slow |= rule == "sampling_design" and series.sampling.bias_correction
            return resources.minutes(size, pairwise, slow, attempt)

        return limit

    def study_memory(self, wildcards: Any, attempt: int) -> int:
        return resources.study_memory_mb(self.plan.studies[wildcards.study], attempt)

    def study_minutes(self, wildcards: Any, attempt: int) -> int:
        shares = jobs(self.plan.studies[wildcards.study])
        return resources.study_minutes(max(sum(map(seconds_for, s)) for s in shares), attempt)

    def of_every_dataset(self, *patterns: str) -> Callable[[Any], list[str]]:
        return lambda _: [p.format(dataset=d) for d in self.plan.series for p in patterns]

    def study_file(self, name: str) -> str:
        return f"{self.prefix}studies/{{study}}/{name}"

    def study_log(self, rule: str) -> str:
        return f"{self.prefix}logs/{{study}}/{rule}.log"

    def study(self, wildcards: Any) -> str:
        study = self.plan.studies[wildcards.study]
        return json.dumps(["study", study.model_dump(exclude_unset=True)])

    def seed(self, _: Any) -> str:
        return json.dumps(["seed", self.plan.seed])

    def by_kind(self, **outputs: Any) -> Callable[[Any], list[str]]:
        """The outputs of the rule for a study's kind."""
        return lambda w: _filled(outputs[self.plan.studies[w.study].kind], study=w.study)

    def of_every_part(self, pattern: Any) -> Callable[[Any], list[str]]:
        def files(wildcards: Any) -> list[str]:
            parts = range(len(jobs(self.plan.studies[wildcards.study])))
            return [pattern.format(study=wildcards.study, part=part) for part in parts]

        return files

    def of_every_study(self, pattern: Any) -> Callable[[Any], list[str]]:
        return lambda _: [pattern.format(study=name) for name in self.plan.studies]

    def plan_json(self, _: Any) -> str:
        return json.dumps(self.plan.as_json())

    def if_refused(self, path: str) -> Callable[[Any], list[str]]:
        """`fairfield run` reports refusals itself. Plain Snakemake needs a job that fails."""
        return lambda _: [path] if self.plan.refused and not self._handed else []

    def refusals(self, _: Any) -> str:
        return "\n".join(refusals(self.plan))

    def start(self) -> None:
        if not self._handed:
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
            files = [
                (_filled(r.output, dataset=name), _filled(r.log, dataset=name)) for r in stages
            ]
            if failure := failure_of((outputs, logs[0]) for outputs, logs in files):
                failures[name] = failure
        pages = [self.study_file("report.html").format(study=name) for name in self.plan.studies]
        if failures or not all(Path(page).exists() for page in pages):
            from fairfield.running.overview import write_overview

            # Without its stamp, the rule runs again once every job succeeds.
            Path(stamp).unlink(missing_ok=True)
            write_overview(Path(self.prefix), self.plan, failures)


def refusals(plan: Plan) -> list[str]:
    return [f"dataset '{name}': {failure.cause}" for name, failure in plan.refused.items()]


def _filled(patterns: Any, **wildcards: str) -> list[str]:
    return [pattern.apply_wildcards(wildcards) for pattern in patterns]


def _stop(message: str, status: int) -> NoReturn:
    # Snakemake would wrap any exception, even SystemExit, in a traceback. No job has started yet.
    print(message, file=sys.stderr, flush=True)
    os._exit(status)

"""The paths of the rules, and the functions by which they look up their inputs and params."""

import json
import re
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

from fairfield.running.bundle import code_fingerprint
from fairfield.running.session import Session
from fairfield.stages.graph import MAKERS, METHOD_KEYS, STAGES, graph_for, graph_of

FileLookup = Callable[[Any], list[str]]


def _filled(patterns: Any, **wildcards: str) -> list[str]:
    """Snakemake writes a wildcard as {name} or {name,constraint}."""
    wildcard = re.compile(r"\{(\w+)(,[^}]*)?\}")
    return [wildcard.sub(lambda found: wildcards[found[1]], str(each)) for each in patterns]


class Lookups:
    """What a rule looks up. Its settings are one param, since Snakemake compares them as a set."""

    def __init__(self, session: Session) -> None:
        self._session, self.code = session, code_fingerprint()
        self._stages = cache(lambda dataset: graph_of(session.plan.series[dataset]))

    def top(self, name: str) -> str:
        return f"{self._session.prefix}{name}"

    def file(self, name: str) -> str:
        return self.top(f"datasets/{{dataset}}/{name}")

    def table(self, name: str) -> str:
        return self.file(f"{name}.parquet")

    def reads(self, stage: str) -> FileLookup:
        def files(wildcards: Any) -> list[str]:
            series = self._session.plan.series[wildcards.dataset]
            if of_each := STAGES[stage].of_each_trial:
                return [file for name in series.trials for file in self._tables(name, of_each)]
            traits = series.traits
            joined = (
                traits.values() if traits and STAGES[stage].joins_traits else [wildcards.dataset]
            )
            inputs = graph_for(series.purpose)[stage].inputs
            return [file for name in joined for file in self._tables(name, inputs)]

        return files

    def writes(self, stage: str) -> dict[str, str]:
        return {name: self.table(name) for name in STAGES[stage].writes}

    def every_table(self, wildcards: Any) -> list[str]:
        return self._tables(wildcards.dataset, MAKERS)

    def tables_of_every_dataset(self, _: Any) -> list[str]:
        return [file for name in self._session.plan.series for file in self._tables(name, MAKERS)]

    def _tables(self, dataset: str, names: Iterable[str]) -> list[str]:
        """Return the files of those tables that the dataset has."""
        own = self._stages(dataset).makers
        return [self.top(f"datasets/{dataset}/{name}.parquet") for name in names if name in own]

    def log(self, rule: str) -> str:
        return self.top(f"logs/{{dataset}}/{rule}.log")

    def study_file(self, name: str) -> str:
        return self.top(f"studies/{{study}}/{name}")

    def study_log(self, rule: str) -> str:
        return self.top(f"logs/{{study}}/{rule}.log")

    def settings(self, stage: str, *more: str) -> Callable[[Any], str]:
        return lambda wildcards: self._session.plan.stage_settings(wildcards.dataset, stage, more)

    def ingest_settings(self, wildcards: Any) -> str:
        return self._session.plan.ingest_settings(wildcards.dataset)

    def report_settings(self, wildcards: Any) -> str:
        """Return only keys that some stage takes too, so that no other reruns the report."""
        taken = {
            key for own in self._stages(wildcards.dataset).values() for key in own.settings.values()
        }
        keys = ["purpose", "tables", *(key for key in METHOD_KEYS if key in taken)]
        return self._session.plan.settings(wildcards.dataset, keys)

    def paths(self, wildcards: Any, input: Any) -> list[str]:
        """Return the paths of the data and of the files beside them, each empty if there is none.

        Snakemake keeps no record of a param that asks for ``input``, so the files may move.
        """
        plan = self._session.plan
        return [plan.files.get(wildcards.dataset, ""), *plan.beside.get(wildcards.dataset, [])]

    def checksums(self, wildcards: Any, input: Any) -> dict[str, str]:
        """Return the checksums. Asking for ``input`` keeps them out of Snakemake's record."""
        return self._session.plan.checksums(wildcards.dataset)

    def study(self, wildcards: Any) -> str:
        return self._session.plan.study_settings(wildcards.study)

    def whole_plan(self, _: Any) -> str:
        return json.dumps(self._session.plan.as_json())

    def refusals(self, _: Any) -> str:
        return "\n".join(self._session.plan.refusals)

    def of_every_dataset(self, *patterns: Any) -> FileLookup:
        return lambda _: [
            f for d in self._session.plan.series for f in _filled(patterns, dataset=d)
        ]

    def of_every_study(self, *patterns: Any, **by_kind: Any) -> FileLookup:
        """List these files of every study. ``by_kind`` has further patterns for each kind."""
        return lambda _: [
            file
            for name, study in self._session.plan.studies.items()
            for file in _filled([*patterns, *by_kind.get(study.kind, ())], study=name)
        ]

    def by_kind(self, **outputs: Any) -> FileLookup:
        return lambda w: _filled(outputs[self._session.plan.studies[w.study].kind], study=w.study)

    def of_every_part(self, pattern: Any) -> FileLookup:
        def files(wildcards: Any) -> list[str]:
            parts = range(len(self._session.plan.studies[wildcards.study].shares))
            return [_filled([pattern], study=wildcards.study, part=str(n))[0] for n in parts]

        return files

    def if_refused(self, path: str) -> FileLookup:
        """Ask for a job that fails if a dataset was refused. `fairfield run` needs none."""
        return lambda _: [path] if self._session.plan.refused and not self._session.handed else []

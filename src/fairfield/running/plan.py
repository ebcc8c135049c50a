"""What a run will do: the config, resolved against the data files."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, model_validator

from fairfield.config.series import Series
from fairfield.config.studies import Study
from fairfield.shared.errors import Failure
from fairfield.stages.graph import graph_for
from fairfield.storage.files import write_json

# Within a results folder.
STATE = Path(".fairfield")
PLAN_FILE = STATE / "plan.json"


class RunPlan(BaseModel):
    """The series and studies of a run, each with its settings and files.

    ``order`` names every series, whether it is in ``series`` or was ``refused``.
    ``sizes`` counts the points or the cells of each series. ``companions`` has, by path, the
    checksums of the files that it reads besides its data file, and ``beside`` the paths of those
    that its config names. ``code`` is the fingerprint of the code that read them. ``config``
    has the keys that were given, with the whole path of each file.
    """

    model_config = ConfigDict(defer_build=True)

    order: list[str] = []
    series: dict[str, Series] = {}
    files: dict[str, str] = {}
    beside: dict[str, list[str]] = {}
    companions: dict[str, dict[str, str]] = {}
    sizes: dict[str, int] = {}
    refused: dict[str, Failure] = {}
    studies: dict[str, Study] = {}
    seed: int = 1
    code: str = ""
    config: dict[str, Any] = {}

    @model_validator(mode="before")
    @classmethod
    def _of_earlier_versions(cls, given: dict) -> dict:
        """Their manifests have only a boundary beside the data."""
        return {
            "beside": {name: [path] for name, path in given.get("boundaries", {}).items()}
        } | given

    @property
    def names(self) -> set[str]:
        """Every name that a folder of the results may be given."""
        named = [
            name for own in self.series.values() for name in (*own.trials, *own.traits.values())
        ]
        return {*self.order, *self.series, *self.studies, *named}

    @property
    def paths(self) -> list[str]:
        """The path of every file that a job may open."""
        others = (
            path for own in (*self.beside.values(), *self.companions.values()) for path in own
        )
        return list(filter(None, [*self.files.values(), *others]))

    @property
    def refusals(self) -> list[str]:
        return [f"dataset '{name}': {failure.cause}" for name, failure in self.refused.items()]

    def settings(self, dataset: str, keys: Iterable[str], **more: object) -> str:
        """Return some settings of a series by key, as JSON."""
        values = {key: self.series[dataset].setting(key) for key in keys}
        return json.dumps(values | more, default=_as_given, ensure_ascii=False)

    def stage_settings(self, dataset: str, stage: str, more_keys: Iterable[str] = ()) -> str:
        """Return all that a stage's job depends on besides its tables, as JSON."""
        graph = graph_for(self.series[dataset].purpose)
        keys = [*graph.keys_of(stage), *more_keys]
        return self.settings(dataset, keys, essential=graph[stage].essential)

    def ingest_settings(self, dataset: str) -> str:
        """Return the settings of ingest. A trial of a network depends only on its own lines."""
        keys = ["content"] if self.series[dataset].content else ["checksum", "companions"]
        return self.stage_settings(dataset, "ingest", keys)

    def checksums(self, dataset: str) -> dict[str, str]:
        """Return, by path, the checksum of each file that a series reads."""
        file, sha = self.files.get(dataset), self.series[dataset].checksum
        return ({file: sha} if file and sha else {}) | self.companions.get(dataset, {})

    def study_settings(self, name: str) -> str:
        study = self.studies[name].model_dump(exclude_unset=True)
        return json.dumps({"study": study, "seed": self.seed})

    def has_settings(self, dataset: str, recorded: Mapping[str, object]) -> bool:
        """Say whether a series still has the settings that one of its tables was made under."""
        own = {key: value for key, value in recorded.items() if key != "essential"}
        try:
            return json.loads(self.settings(dataset, own)) == own
        except AttributeError:
            return False

    def as_json(self) -> dict:
        return self.model_dump(mode="json", exclude_unset=True)

    def write(self, path: Path) -> None:
        write_json(path, self.as_json())

    @classmethod
    def read(cls, path: Path) -> "RunPlan":
        return cls.model_validate(json.loads(path.read_bytes()))


def _as_given(section: BaseModel) -> dict:
    return section.model_dump(mode="json", exclude_unset=True)

"""Tables that come from their stages, each run in this process when first needed."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from fairfield.results.files import as_stored
from fairfield.results.tables import Tables
from fairfield.stages.graph import MAKERS, Stage


class Computed(Tables):
    """``setting`` gives a config key's value. ``inputs`` are for ingest."""

    def __init__(
        self, setting: Callable[[str], Any], given: Mapping[str, Path | pd.DataFrame], **inputs: Any
    ) -> None:
        super().__init__(given)
        self._setting, self._inputs, self.names = setting, inputs, list(MAKERS)

    def source(self, name: str) -> Path | pd.DataFrame:
        if name not in self._sources:
            self._run(MAKERS[name])
        return self._sources[name]

    def _run(self, stage: Stage) -> None:
        made = stage.run(self, self._setting, **({} if stage.reads else self._inputs))
        self._sources |= {name: as_stored(frame) for name, frame in made.items()}

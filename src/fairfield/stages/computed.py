"""Tables that come from their stages, each run in this process when first needed."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from fairfield.stages.graph import Graph, Stage
from fairfield.storage.files import as_stored, why_not_made
from fairfield.storage.tables import Tables


class Computed(Tables):
    """The tables of one series, each made by its stage when it is first asked for.

    ``setting`` gives a config key's value. ``inputs`` are the data and the files beside them.
    """

    def __init__(
        self,
        graph: Graph,
        setting: Callable[[str], Any],
        given: Mapping[str, Path | pd.DataFrame],
        **inputs: Any,
    ) -> None:
        super().__init__(given, setting("purpose"))
        self._graph, self._setting, self._inputs = graph, setting, inputs
        self.names = list(dict.fromkeys([*given, *graph.makers]))
        # A table takes the form of a stored one only if it is read.
        self._unread: dict[str, pd.DataFrame] = {}
        self._lenders: dict[str, Computed] = {}
        self.traits: dict[str, Tables] = {}
        self.trials: dict[str, Tables] = {}

    def share_with(self, other: "Computed") -> None:
        """Keep one store of tables with another of the same series, so that none is made twice."""
        self._sources, self._unread = other._sources, other._unread
        self._lenders = other._lenders

    def borrow_from(self, lean: "Computed") -> None:
        """Take the data and the plan from tables that fit only the hypotheses behind the plan."""
        before_the_fits = self._graph.behind(self._graph["point_models"].reads)
        names = [*before_the_fits.makers, *self._graph["trial_plan"].writes]
        self._lenders |= dict.fromkeys(names, lean)

    def run_stages(self, only_essential: bool) -> None:
        for stage in self._graph.values():
            if stage.essential or not only_essential:
                self.source(stage.writes[0])

    def source(self, name: str) -> Path | pd.DataFrame:
        if name in self._lenders:
            self._sources[name] = self._lenders[name].source(name)
        elif name in self and name not in self._sources:
            if name not in self._unread:
                self._run(self._graph.makers[name])
            if name in self._unread:
                self._sources[name] = as_stored(self._unread.pop(name))
        return self._sources[name]

    def _run(self, stage: Stage) -> None:
        inputs = self._inputs if stage.opens_files else {}
        inputs = {"traits": self.traits} if stage.joins_traits else inputs
        if stage.of_each_trial:
            inputs = {
                "trials": {n: own.only(stage.of_each_trial) for n, own in self.trials.items()}
            }
        made = stage.run(self.only(stage.inputs), self._setting, **inputs)
        for name, frame in made.items():
            (self._sources if why_not_made(frame) else self._unread)[name] = frame

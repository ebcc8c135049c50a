"""A trial's table as one reading of it has it, for the finders of other readings."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fairfield.shared.arrays import Floats
from fairfield.trials.groupings import indicators
from fairfield.trials.recognition.evidence import Explained, explained, fixed_columns
from fairfield.trials.recognition.plot_labels import PlotLabels
from fairfield.trials.recognition.roles import Roles

# Of a longer table, the values are not consulted.
_MOST_LINES = 6000


@dataclass(frozen=True)
class TrialView:
    """The ``labels`` of each line, within the trials of these ``roles``, and its value or NaN."""

    labels: PlotLabels
    values: Floats
    roles: Roles

    @cached_property
    def left_out(self) -> list[str]:
        """The columns that have no role, though they are filled and vary."""
        free = (
            h for h in self.labels.headers if h not in (*self.roles.headers, *self.roles.settled)
        )
        return [h for h in free if self.whole.varies([h]) and self.labels.is_filled(h)]

    @cached_property
    def whole(self) -> PlotLabels:
        """The labels over all the trials that are analysed together."""
        return self.labels.arranged(self.roles.split_by, self.roles.places)

    @property
    def treatment(self) -> list[str]:
        return list(self.roles.treatment)

    @cached_property
    def _fixed(self) -> Floats:
        covariates = [self.labels.numbers(header) for header in self.roles.covariates]
        return fixed_columns(self.labels.codes(self.roles.blocks), covariates)

    def explained_by(self, columns: Floats) -> Explained:
        """Test some columns against the error that the treatments and the blocks leave."""
        if len(self.labels) > _MOST_LINES:
            return Explained()
        return explained(self.values, self.labels.codes(self.treatment), self._fixed, columns)

    def p_of_groups(self, *groupings: Sequence[str]) -> float:
        """Test whether the groups of lines that some lists of headers mark differ."""
        if len(self.labels) > _MOST_LINES:
            return 1.0
        return self.explained_by(indicators(*map(self.labels.codes, groupings))).p

    def p_of_treatments(self, measured: Floats) -> float:
        """Test whether the treatments differ in another measurement."""
        if len(self.labels) > _MOST_LINES:
            return 1.0
        blocks, treatments = map(self.labels.codes, (self.roles.blocks, self.treatment))
        return explained(measured, blocks, np.empty((len(blocks), 0)), indicators(treatments)).p

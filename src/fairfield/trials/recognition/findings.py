"""All the other readings of a trial's table that its columns give cause for.

`init` follows those that are sure, and asks about the others. The run tries each, and doubts its
answer if one would change it.
"""

from collections.abc import Callable, Iterator

from fairfield.shared.arrays import Floats
from fairfield.trials.recognition import of_blocks, of_measurements, of_treatments, of_trials
from fairfield.trials.recognition.plot_labels import PlotLabels
from fairfield.trials.recognition.roles import Finding, Roles
from fairfield.trials.recognition.view import TrialView

Finder = Callable[[TrialView], Iterator[Finding]]
# From the largest units to the smallest, since each depends on those before it.
OF_SEVERAL_TRIALS: tuple[Finder, ...] = (
    of_trials.places_of_sites,
    of_treatments.names_for_numbers,
    of_trials.years_of_the_same_plots,
)
OF_TREATMENTS: tuple[Finder, ...] = (of_treatments.names_for_numbers, of_treatments.further_factors)
OF_BLOCKS: tuple[Finder, ...] = (
    of_blocks.unnamed_places,
    of_blocks.balanced_blocks,
    of_blocks.further_blocks,
    of_treatments.groups_that_lie_together,
    of_blocks.lines_that_matter,
)
OF_THE_VALUES: tuple[Finder, ...] = (of_measurements.totals, of_measurements.covariates)
EVERY: tuple[Finder, ...] = (
    of_trials.further_trials,
    of_trials.factors_that_are_trials,
    *OF_SEVERAL_TRIALS,
    of_treatments.further_factors,
    *OF_BLOCKS,
    *OF_THE_VALUES,
)


def findings(
    labels: PlotLabels, values: Floats, roles: Roles, finders: tuple[Finder, ...] = EVERY
) -> Iterator[Finding]:
    """Yield each way in which the table may differ from these ``roles``."""
    view = TrialView(labels.arranged(roles.groups, roles.places), values, roles)
    for finder in finders:
        yield from (found for found in finder(view) if found.header not in roles.settled)

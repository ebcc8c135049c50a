"""Whether the treatments differ alike at each visit and in each trial: tests and plain means."""

import numpy as np
import pandas as pd

from fairfield.shared.arrays import Floats
from fairfield.shared.field import Field
from fairfield.shared.record import Record
from fairfield.trials.analysis.brief import ComparisonBrief
from fairfield.trials.analysis.effects import interaction_tests
from fairfield.trials.analysis.harvest import Harvest
from fairfield.trials.analysis.sums_of_squares import error_lines
from fairfield.trials.analysis.tables import anova_row
from fairfield.trials.analysis.visits import by_visit, visit_tests

OF_VISITS, OF_TRIALS = "visits", "trials"
_TYPES = dict.fromkeys(("kind", "by", "level", "treatment"), "str") | {"mean": "float64"}
# The trials' error variances are unequal if one is this many times another, each on so many df.
_UNEQUAL, _ENOUGH_DF = 10, 6


def interaction_rows(
    harvest: Harvest, lines: pd.DataFrame, field: Field, brief: ComparisonBrief, record: Record
) -> list[dict]:
    """Return the rows of `trial_tests` for the interactions with the trials and the visits."""
    rows = [anova_row(term, test, OF_TRIALS) for term, test in interaction_tests(harvest)]
    if rows:
        _warn_of_unequal_errors(harvest, record)
    if (measured := by_visit(lines)).shape[1] < 2:
        return rows
    if harvest.environments and measured.isna().groupby(harvest.trials.codes).all().any(axis=None):
        record.warn(
            "The trials do not all have the same visits, so the interaction with the visits is "
            "tested only on each trial's own page."
        )
        return rows
    values = field.transform.forward(measured.to_numpy(float))
    tests = visit_tests(harvest, values, brief.headers.get("visit", "visit"))
    return rows + [anova_row(term, test, OF_VISITS, epsilon) for term, test, epsilon in tests]


def _warn_of_unequal_errors(harvest: Harvest, record: Record) -> None:
    trials, residual = harvest.trials, error_lines(harvest)[-1]
    variances = np.bincount(trials.codes, np.square(residual.scores)) / np.bincount(trials.codes)
    if residual.df >= _ENOUGH_DF * len(trials) and variances.max() > _UNEQUAL * variances.min():
        worst, best = (trials.names[place] for place in (variances.argmax(), variances.argmin()))
        record.warn(
            f"The error variance at {worst} is over {_UNEQUAL} times that at {best}, but the "
            "analysis takes them as equal. So the p of an interaction with the trials is too "
            "small. `transform: log` may even them out."
        )


def interaction_means(
    harvest: Harvest, lines: pd.DataFrame, plain: Floats, brief: ComparisonBrief
) -> pd.DataFrame:
    """Tabulate each treatment's plain mean in each trial, and at each visit."""
    codes, wide = harvest.treatment.codes, []
    if harvest.environments:
        trials = harvest.trials
        means = pd.Series(plain).groupby([codes, trials.codes]).mean().unstack()
        wide.append((OF_TRIALS, trials.header, means.set_axis(trials.names, axis=1)))
    if harvest.repeated:
        means = by_visit(lines).groupby(codes).mean()
        wide.append((OF_VISITS, brief.headers.get("visit", "visit"), means))
    rows = [
        (kind, header, level, harvest.treatment.names[code], mean)
        for kind, header, means in wide
        for level in means
        for code, mean in means[level].dropna().items()
    ]
    return pd.DataFrame(rows, columns=list(_TYPES)).astype(_TYPES)

"""Weigh the means of several trials by their errors, and rank the entries over them all."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from fairfield.shared.errors import InputError, suggestion
from fairfield.shared.labels import in_order, label_key
from fairfield.shared.record import Record
from fairfield.shared.results import Result, Row
from fairfield.shared.transforms import Transform
from fairfield.trials.analysis.brief import ComparisonBrief
from fairfield.trials.networks.checks import (
    doubts_about_means,
    doubts_about_trials,
    in_one_spelling,
)
from fairfield.trials.networks.first_stage import Environment, first_stage
from fairfield.trials.networks.rival_readings import Ranking, reading_doubts
from fairfield.trials.networks.second_stage import (
    ENTRY,
    RESIDUAL,
    NetworkFit,
    TrialMeans,
    fitted_network,
)
from fairfield.trials.networks.stability import agreement, entry_stability

# A trial whose CV is this many times the usual one has failed.
_FAILED = 3
# The second stage needs this many degrees of freedom for the interaction.
_FEWEST_DF = 2
LEVEL = 0.05
_PLAIN = ComparisonBrief(alpha=LEVEL)


@dataclass(frozen=True)
class NetworkSummary(Row):
    """The trait, its ``mean`` over the trials, and the F test's ``p`` for the entries.

    ``covariance`` is that of the variance components, as JSON.
    """

    value_label: str
    value_unit: str
    transform: Transform
    better: str
    mean: float
    signed: bool
    heritability: float
    p: float
    doubt: str
    covariance: str

    @property
    def entries_may_not_differ(self) -> bool:
        return self.p > LEVEL


@dataclass(frozen=True)
class NetworkAnalysis(Result):
    """The entries' means over several trials, and the variances of their interactions."""

    STORED_AS: ClassVar = {"summary": "network", "record": "network_record"}

    entry_means: pd.DataFrame
    variance_components: pd.DataFrame
    environments: pd.DataFrame
    environment_means: pd.DataFrame
    summary: NetworkSummary
    record: pd.DataFrame

    @property
    def doubt(self) -> str:
        return self.summary.doubt

    @property
    def ranked(self) -> pd.DataFrame:
        """The entries of each group, from the best to the worst."""
        return self.entry_means.sort_values(["group", "rank"])

    @property
    def variances(self) -> dict[str, float]:
        return self.variance_components.set_index("source").variance.to_dict()


def analyse_network(
    trials: Sequence[Environment],
    brief: ComparisonBrief = _PLAIN,
    cautions: Sequence[str] = (),
) -> NetworkAnalysis:
    """Weigh each trial's means by their errors, and rank the entries over all the trials.

    The ``cautions`` are from reading them, and come first among the warnings.
    """
    record, lower = Record(), brief.lower_is_better
    for text in cautions:
        record.warn(text)
    listing, cells = first_stage(trials, record)
    used = listing[listing.used]
    cells = cells.assign(own_name=cells.treatment, treatment=in_one_spelling(cells, record))
    names = pd.Index(in_order(list(cells.treatment.unique())))
    trial = pd.Index(used.environment).get_indexer(cells.environment)
    sites, years = (pd.factorize(used[key])[0][trial] for key in ("site", "year"))
    means = TrialMeans(
        cells.estimate.to_numpy(),
        cells.error.to_numpy(),
        names.get_indexer(cells.treatment),
        trial,
        sites,
        years,
    )
    _check_linked(means)
    fit = fitted_network(means)
    correlation, disagrees = agreement(means, fit.environments)
    found = {
        "correlation": correlation,
        "disagrees": disagrees,
        "group": means.group_of_environment + 1,
    }
    listing = listing.join(pd.DataFrame(found, used.index)).fillna({"disagrees": False, "group": 0})
    listing = listing.assign(failed=listing.cv > _FAILED * used.cv.median())
    listing = listing.astype({"disagrees": bool, "group": "int64"})
    fields = {trial.label: trial.field for trial in trials if trial.field}
    field = fields[next(iter(used.environment))]
    doubts = ["The fit did not converge."] if not fit.converged else []
    ranking = Ranking.of(fit, list(names), lower)
    doubts += reading_doubts(trials, cells, ranking, brief, record)
    doubts += doubts_about_trials(
        listing[listing.used], lower or field.transform.logarithmic, record
    )
    doubts += doubts_about_means(cells, record)
    each = [trial.comparison.treatment_means for trial in trials if trial.comparison]
    marked = [check for own in each for check in own.treatment[own.is_check]]
    standards = _checks(names, brief.checks, marked, record)
    summary = NetworkSummary(
        field.value_label,
        field.value_unit,
        field.transform,
        better="lower" if lower else "higher",
        mean=float(fit.environments.mean()),
        signed=any(own.signed for own in fields.values()),
        heritability=fit.heritability,
        p=ranking.p,
        doubt=" ".join(doubts),
        covariance=json.dumps(fit.covariance.tolist()),
    )
    expected = fit.environments[trial] + (fit.blues.mean - fit.environments.mean())[means.entry]
    errors = np.sqrt(cells.error.where(cells.error > 0))
    scale = field.transform if field.has_scale and field.transform.has_cv else None
    back = field.transform.back(fit.blups.mean) if field.transform.changes_values else math.nan
    return NetworkAnalysis(
        _entries(fit, means, names, standards, lower, scale).assign(back_transformed=back),
        _components(fit, used),
        listing,
        cells.assign(standard_error=errors, expected=expected).drop(columns=["error", "own_name"]),
        summary,
        record.to_frame(),
    )


def _check_linked(means: TrialMeans) -> None:
    fixed = means.entry.max() + means.environment.max() + 1 - means.group_of_environment.max()
    if len(means.value) - fixed < _FEWEST_DF:
        raise InputError(
            "too few entries are in more than one trial to show how they change from one to the "
            "next. Check that `columns.treatment` names them alike everywhere. To analyse each "
            "trial apart, give `purpose: comparison` and `split_by`."
        )


def _checks(names: pd.Index, given: Sequence[str], marked: list[str], record: Record) -> np.ndarray:
    """Mark the checks: those that were named, or else those that any trial took for its own."""
    keys = names.map(label_key)
    for name in (name for name in given if label_key(name) not in keys):
        record.warn(f"The check '{name}' is in no trial. {suggestion(name, names)}")
    wanted = given or marked
    exact = names.isin(wanted)
    return np.asarray(exact | keys.isin([label_key(own) for own in wanted if own not in names]))


def _entries(
    fit: NetworkFit,
    means: TrialMeans,
    names: pd.Index,
    checks: np.ndarray,
    lower: bool,
    scale: Transform | None,
) -> pd.DataFrame:
    """Tabulate the entries. ``scale`` is their transform, or None if a percent has no meaning."""
    table = pd.DataFrame({"treatment": names}).assign(
        blue=fit.blues.mean,
        standard_error=fit.blues.standard_error,
        blup=fit.blups.mean,
        blup_standard_error=fit.blups.standard_error,
        environments=np.bincount(means.entry),
        group=fit.group_of_entry + 1,
        is_check=checks,
    )
    # With no variance among the entries all the BLUPs are equal, and the BLUEs give the order.
    basis = table.blup if fit.variances[ENTRY] else table.blue
    level = pd.Series(scale.back(basis)) if scale else basis * math.nan
    return table.assign(
        rank=basis.groupby(table.group).rank(method="first", ascending=lower).astype("int64"),
        percent_of_check=100 * level / level.where(checks).groupby(table.group).transform("mean"),
        **entry_stability(means, fit.blues.mean, fit.environments),
    )


def _components(fit: NetworkFit, used: pd.DataFrame) -> pd.DataFrame:
    """Tabulate the fitted variances, and the trials' own errors pooled."""
    known = used[used.df > 0]
    pooled = np.average(known.error_variance, weights=known.df) if len(known) else math.nan
    squares = (2 * known.df * np.square(known.error_variance)).sum()
    error = math.sqrt(squares) / known.df.sum() if len(known) else math.nan
    return pd.DataFrame(
        {
            "source": [*fit.variances, RESIDUAL],
            "variance": [*fit.variances.values(), pooled],
            "standard_error": [*np.sqrt(fit.covariance.diagonal().clip(0)), error],
            "df": [*fit.df.values(), float(known.df.sum())],
        }
    )

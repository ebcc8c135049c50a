"""Weigh the means of several trials by their errors, and rank the entries over them all."""

import json
import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from fairfield.config.sections import ComparisonSettings
from fairfield.reading.parse.labels import in_order
from fairfield.reading.parse.table import label_key
from fairfield.reading.record import Record
from fairfield.reading.source import Source
from fairfield.shared.errors import InputError, listed, suggestion
from fairfield.stages.first_stage import first_stage
from fairfield.stages.storage.tables import Tables
from fairfield.trials.networks.second_stage import RESIDUAL, NetworkFit, TrialMeans, fitted_network
from fairfield.trials.networks.stability import agreement, entry_stability

# A trial whose CV is so many times the usual one has failed.
_FAILED = 3
# The second stage needs so many degrees of freedom for the interaction.
_FEWEST_DF = 2


def multi_environment(
    _: Tables,
    environments: list[dict[str, str]],
    cautions: list[str],
    source: Source,
    settings: ComparisonSettings,
    checks: list[str],
    trials: Mapping[str, Tables],
) -> dict[str, pd.DataFrame]:
    record = Record()
    for text in cautions:
        record.warn(text)
    listing, cells = first_stage(environments, trials, record)
    used = listing[listing.used]
    cells["treatment"] = _in_one_spelling(cells, record)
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
    _name_odd_trials(listing, record)
    field = trials[used.dataset.iloc[0]].field
    lower = settings.lower_is_better("".join(source.value_columns))
    marked = [
        check
        for own in trials.values()
        for check in own["treatment_means"].query("is_check").treatment
    ]
    standards = _checks(names, checks, marked, record)
    relative = field.has_scale and field.transform != "sqrt"
    facts = {
        "value_label": field.value_label,
        "value_unit": field.value_unit,
        "transform": field.transform,
        "better": "lower" if lower else "higher",
        "mean": float(fit.environments.mean()),
        "signed": any(own.field.signed for own in trials.values()),
        "heritability": fit.heritability,
        "converged": fit.converged,
        "covariance": json.dumps(fit.covariance.tolist()),
    }
    expected = fit.environments[trial] + (fit.blues.mean - fit.environments.mean())[means.entry]
    return {
        "entry_means": _entries(
            fit, means, names, standards, lower, field.transform if relative else ""
        ),
        "variance_components": _components(fit, used),
        "environments": listing.astype({"disagrees": bool, "group": "int64"}),
        "environment_means": cells.assign(
            standard_error=np.sqrt(cells.error.where(cells.error > 0)), expected=expected
        ).drop(columns="error"),
        "network": pd.DataFrame([facts]),
        "network_record": record.to_frame(),
    }


def _in_one_spelling(cells: pd.DataFrame, record: Record) -> pd.Series:
    """Join names that differ only in case or spaces, unless some trial has both."""
    keys = cells.treatment.map(lambda name: str(label_key(name)))
    usual: dict[str, str] = {}
    for _, own in cells[cells.treatment.groupby(keys).transform("nunique") > 1].groupby(keys):
        if not own.environment.duplicated().any():
            spellings = list(own.treatment.value_counts().index)
            usual |= dict.fromkeys(spellings, spellings[0])
            record.warn(f"{listed([repr(each) for each in spellings])} are taken for one entry.")
    return cells.treatment.replace(usual)


def _check_linked(means: TrialMeans) -> None:
    fixed = means.entry.max() + means.environment.max() + 1 - means.group_of_environment.max()
    if len(means.value) - fixed < _FEWEST_DF:
        raise InputError(
            "too few entries are in more than one trial to show how they change from one to the "
            "next. Check that `columns.treatment` names them alike everywhere. To analyse each "
            "trial apart, give `purpose: comparison` and `split_by`."
        )


def _name_odd_trials(listing: pd.DataFrame, record: Record) -> None:
    for own in listing[listing.failed].itertuples():
        record.warn(
            f"The trial {own.environment} seems to have failed: its CV is {own.cv:.0f}%, where "
            f"{listing.cv.median():.0f}% is usual. It counts by its own error. `where` can leave "
            "it out."
        )
    for own in listing[listing.disagrees.astype(bool)].itertuples():
        record.warn(
            f"The trial {own.environment} disagrees with all the others: their correlation is "
            f"{own.correlation:.2f}, where {listing.correlation.median():.2f} is usual. Check that "
            "its entries were not mixed up. It is kept; `where` can leave it out."
        )
    groups = listing[listing.used].groupby("group").environment.agg(list)
    if len(groups) > 1:
        each = [f"group {number:.0f} is {listed(own, 4)}" for number, own in groups.items()]
        record.warn(
            f"The trials fall into {len(groups)} groups with no entry in common, so entries are "
            f"compared only within a group: {'; '.join(each[:6])}. Sow some checks in all of them."
        )


def _checks(names: pd.Index, given: list[str], marked: list[str], record: Record) -> np.ndarray:
    """Mark the checks: those that were named, or else those that any trial took for its own."""
    keys = names.map(label_key)
    for name in (name for name in given if label_key(name) not in keys):
        record.warn(f"The check '{name}' is in no trial. {suggestion(name, names)}")
    wanted = given or marked
    exact = names.isin(wanted)
    return np.asarray(exact | keys.isin([label_key(own) for own in wanted if own not in names]))


def _entries(
    fit: NetworkFit, means: TrialMeans, names: pd.Index, checks: np.ndarray, lower: bool, scale: str
) -> pd.DataFrame:
    """Tabulate the entries. ``scale`` is their transform, or empty if a percent has no meaning."""
    table = pd.DataFrame(
        {"treatment": names, "blue": fit.blues.mean, "blup": fit.blups.mean}
    ).assign(
        standard_error=fit.blues.standard_error,
        environments=np.bincount(means.entry),
        blup_standard_error=fit.blups.standard_error,
        group=fit.group_of_entry + 1,
        is_check=checks,
    )
    # With no variance among the entries all the BLUPs are equal, and the BLUEs give the order.
    basis = table.blup if any(list(fit.variances.values())[:1]) else table.blue
    level = np.exp(basis) if scale == "log" else basis if scale else basis * math.nan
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
        }
    )

"""Weigh the means of several trials by their errors, and rank the entries over them all."""

import json
import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from fairfield.config.sections import ComparisonSettings
from fairfield.keys.source import Source
from fairfield.shared.errors import InputError, suggestion
from fairfield.shared.labels import in_order, label_key
from fairfield.shared.record import Record
from fairfield.shared.transforms import Transform
from fairfield.stages.first_stage import first_stage
from fairfield.stages.network_checks import doubts_about_means, doubts_about_trials, in_one_spelling
from fairfield.storage.tables import Tables
from fairfield.trials.networks.second_stage import (
    ENTRY,
    RESIDUAL,
    NetworkFit,
    TrialMeans,
    fitted_network,
)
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
    cells["treatment"] = in_one_spelling(cells, record)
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
    field = trials[used.dataset.iloc[0]].field
    lower = settings.lower_is_better("".join(source.value_columns))
    doubts = ["The fit did not converge."] * (not fit.converged)
    doubts += doubts_about_trials(
        listing[listing.used], lower or field.transform.logarithmic, record
    )
    doubts += doubts_about_means(cells, record)
    marked = [
        check
        for own in trials.values()
        for check in own["treatment_means"].query("is_check").treatment
    ]
    standards = _checks(names, checks, marked, record)
    relative = field.has_scale and field.transform.has_cv
    facts = {
        "value_label": field.value_label,
        "value_unit": field.value_unit,
        "transform": field.transform.name,
        "better": "lower" if lower else "higher",
        "mean": float(fit.environments.mean()),
        "signed": any(own.field.signed for own in trials.values()),
        "heritability": fit.heritability,
        "p": fit.p_of_entries,
        "doubt": " ".join(doubts),
        "covariance": json.dumps(fit.covariance.tolist()),
    }
    expected = fit.environments[trial] + (fit.blues.mean - fit.environments.mean())[means.entry]
    return {
        "entry_means": _entries(
            fit, means, names, standards, lower, field.transform if relative else None
        ),
        "variance_components": _components(fit, used),
        "environments": listing,
        "environment_means": cells.assign(
            standard_error=np.sqrt(cells.error.where(cells.error > 0)), expected=expected
        ).drop(columns="error"),
        "network": pd.DataFrame([facts]),
        "network_record": record.to_frame(),
    }


def _check_linked(means: TrialMeans) -> None:
    fixed = means.entry.max() + means.environment.max() + 1 - means.group_of_environment.max()
    if len(means.value) - fixed < _FEWEST_DF:
        raise InputError(
            "too few entries are in more than one trial to show how they change from one to the "
            "next. Check that `columns.treatment` names them alike everywhere. To analyse each "
            "trial apart, give `purpose: comparison` and `split_by`."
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

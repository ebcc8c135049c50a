"""The same plots, measured again: each plot's mean or total, and the tests within the plots.

The treatments are compared on one value for each plot. Their interaction with the visits is tested
as in a split plot in time, with the df reduced where the visits are not equally correlated.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import solve_triangular
from scipy.special import fdtrc

from fairfield.shared.arrays import Floats, Integers
from fairfield.shared.errors import listed
from fairfield.shared.labels import VISIT
from fairfield.shared.record import Record
from fairfield.shared.transforms import Transform
from fairfield.trials.analysis.harvest import Harvest
from fairfield.trials.analysis.inference import FTest
from fairfield.trials.analysis.sums_of_squares import error_parts, stratum_of
from fairfield.trials.groupings import Labels, indicators

# The answer is doubtful if over this share of the values are estimates.
_MANY_LOST = 0.15


class VisitTest(NamedTuple):
    """A ``test`` within the plots. Its p is for ``epsilon`` times its df."""

    term: str
    test: FTest
    epsilon: float


def by_visit(lines: pd.DataFrame) -> pd.DataFrame:
    """Return the values as measured, with a column for each visit. There may be none."""
    own = lines[[key for key in lines if key.startswith(VISIT)]].dropna(axis=1, how="all")
    return own.rename(columns=lambda key: key.removeprefix(VISIT))


def over_the_visits(
    lines: pd.DataFrame, total: bool, transform: Transform, record: Record
) -> pd.DataFrame:
    """Give each plot the mean or the total of its trial's visits. Lost values are estimated."""
    keys = [key for key in ("site", "year") if key in lines]
    parts, counts = [], set()
    for _, own in lines.groupby(keys, observed=True) if keys else [("", lines)]:
        measured = by_visit(own)
        values = transform.forward(measured.to_numpy(float))
        filled = _filled(values, pd.factorize(own.treatment)[0])
        each = np.where(np.isnan(values), transform.back(filled), measured)
        # Under a transform, the mean is that of the analysis of all the visits together.
        summary = each.sum(axis=1) if total else transform.back(filled.mean(axis=1))
        plain = summary if total else each.mean(axis=1)
        parts.append(own.assign(measured=summary, plain_mean=plain))
        counts.add(measured.shape[1])
        _warn_of_lost_visits(measured, own.treatment, record)
    if total and len(counts) > 1:
        record.warn("The trials have different numbers of visits, so their totals are not alike.")
    return pd.concat(parts).loc[lines.index]


def _warn_of_lost_visits(measured: pd.DataFrame, treatment: pd.Series, record: Record) -> None:
    if not (lost := measured.isna()).any(axis=None):
        return
    whole = lost.groupby(treatment, observed=True).all().stack()
    cells = [f"{name} at {visit}" for name, visit in whole.index[whole.to_numpy(bool)]]
    of_replicated = (whole & (treatment.value_counts() > 1).reindex(whole.index, level=0)).any()
    (record.doubt if of_replicated or lost.mean(axis=None) > _MANY_LOST else record.warn)(
        f"{lost.sum(axis=None):,} of the {lost.size:,} values at the visits are missing, and are "
        "estimated from their plots' other visits."
        + (f" No plot has a value for {listed(cells)}." if cells else "")
        + " If there was nothing to harvest, write 0; `where` leaves out a visit or a treatment."
    )


def _filled(values: Floats, treatment: Integers) -> Floats:
    """Estimate lost values by least squares, from the plots and the treatments at each visit."""
    plot, visit = np.nonzero(np.isnan(values))
    filled = np.where(np.isnan(values), np.nanmean(values, axis=0), values)
    # The visits' own effects settle what a treatment's plots leave open.
    for groups in (np.zeros_like(treatment), treatment) if len(plot) else ():
        member = indicators(groups)
        both = np.column_stack([_centred(filled), np.eye(len(filled))[:, plot]])
        left = both - member @ (member.T @ both / member.sum(axis=0)[:, None])
        filled[plot, visit] += _best_shifts(left, visit).shifts
    return filled


class _Refit(NamedTuple):
    """The ``shifts`` of the lost values that leave the least ``squares``, and their ``df``."""

    shifts: Floats
    squares: float
    df: int


def _best_shifts(scores: Floats, visit: Integers) -> _Refit:
    """``scores`` has a column for each visit, and then one for a unit shift of each lost value."""
    visits = scores.shape[1] - len(visit)
    values, units = scores[:, :visits], scores[:, visits:]
    squares = float(np.square(values).sum())
    if not len(visit):
        return _Refit(np.empty(0), squares, 0)
    normal = units.T @ units * ((visit[:, None] == visit) - 1 / visits)
    slopes = (units * values[:, visit]).sum(axis=0)
    strengths, ways = np.linalg.eigh(normal)
    known = strengths > 1e-9
    shifts = -ways[:, known] @ (ways[:, known].T @ slopes / strengths[known])
    return _Refit(shifts, squares + slopes @ shifts, int(known.sum()))


def _centred(values: Floats) -> Floats:
    return values - values.mean(axis=1, keepdims=True)


def visit_tests(harvest: Harvest, values: Floats, header: str) -> Iterator[VisitTest]:
    """Test the visits, and their interaction with each term. ``values`` are by [plot, visit].

    Each is tested against the interaction of its own stratum with the visits. That of the blocks
    is a part of the largest stratum's.
    """
    codes, visits = harvest.treatment.codes, values.shape[1]
    plot, visit = np.nonzero(np.isnan(values))
    unblocked = _without_blocks(harvest)
    both = np.column_stack([_centred(_filled(values, codes)), np.eye(len(codes))[:, plot]])
    errors = error_parts(unblocked, both)
    means = np.eye(len(harvest.treatment))[codes].T @ both / harvest.lines_of_each[:, None]
    tests = [(f"{t.name} × {header}", t.contrasts.toarray(), t.classes) for t in harvest.effects]
    if not harvest.environments:
        count = len(harvest.treatment)
        tests.insert(0, (header, np.ones((1, count)), np.zeros(count, int)))
    for name, contrasts, classes in tests:
        root = np.linalg.cholesky(contrasts / harvest.lines_of_each @ contrasts.T)
        effect = solve_triangular(root, contrasts @ means, lower=True)
        place = stratum_of(unblocked, classes)
        # Only within the plots' own stratum can the lost values be left out exactly.
        lost = visit if place == len(errors) - 1 else visit[:0]
        kept = slice(visits + len(lost))
        error, df = errors[place].scores[:, kept], errors[place].df
        alone, with_effect = (
            _best_shifts(s, lost) for s in (error, np.vstack([error, effect[:, kept]]))
        )
        effect_df = len(effect) * (visits - 1) - (with_effect.df - alone.df)
        error_df = df * (visits - 1) - alone.df
        if min(effect_df, error_df) < 1 or alone.squares <= 1e-12 * with_effect.squares:
            continue
        ratio = (with_effect.squares - alone.squares) / effect_df / (alone.squares / error_df)
        epsilon = greenhouse_geisser_epsilon(error[:, :visits].T @ error[:, :visits])
        p = float(fdtrc(epsilon * effect_df, epsilon * error_df, max(ratio, 0)))
        yield VisitTest(name, FTest(ratio, effect_df, error_df, p), epsilon)


def _without_blocks(harvest: Harvest) -> Harvest:
    one = Labels("replicate", [""], np.zeros(len(harvest.values), int))
    strata = tuple(each for each in harvest.error_strata if not each.of_trials)
    replicate = harvest.trials if harvest.environments else one
    return replace(harvest, replicate=replicate, strata=strata, covariates=(), weights=None)


def greenhouse_geisser_epsilon(products: Floats) -> float:
    """Return the factor of the df (Greenhouse and Geisser 1959). It is 1 under sphericity.

    ``products`` are the error's sums of squares and products among the visits, less their mean.
    The milder factor of Huynh and Feldt gives too many false positives in small trials.

    >>> greenhouse_geisser_epsilon(np.eye(4) - 1 / 4)
    1.0
    """
    return float(np.trace(products) ** 2 / np.square(products).sum() / (len(products) - 1))

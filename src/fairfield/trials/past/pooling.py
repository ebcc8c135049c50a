"""Pool the errors of several trials, and their curves of variance against plot size."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from fairfield.geostatistics.models.hypothesis import COMBINED
from fairfield.geostatistics.models.table import structure_table
from fairfield.shared.errors import InputError, listed
from fairfield.shared.field import Field
from fairfield.shared.geometry import Rectangle
from fairfield.shared.record import Record, warnings_of
from fairfield.shared.results import Result
from fairfield.trials.guessed import roomy_extent
from fairfield.trials.past.curves import Curve, CurveBasis, pooled_curve
from fairfield.trials.past.pooled_error import PooledError
from fairfield.trials.past.spread import far_errors, outlying, predictive_spread
from fairfield.trials.past.trial import PastTrial, with_causes

# A trial whose mean is so many times the usual one, or that part of it, may be in another unit.
_OTHER_UNIT = 8
# Trials whose b differ by less than this are alike.
_B_DEVIATION = 0.15
_TYPES = dict.fromkeys(("trial", "dataset"), "str") | {
    "used": "bool",
    "cause": "str",
    "design": "str",
}
_TYPES |= dict.fromkeys(("entries", "plots", "mean", "standard_deviation", "cv", "df"), "float64")
_TYPES |= {"b": "float64", "b_from": "str", "stands_apart": "bool", "doubtful": "bool"}


@dataclass(frozen=True)
class PooledTrials(Result):
    """The old trials, and the typical field that they give: its error and its variogram."""

    STORED_AS: ClassVar = {"pooled": "pooled_error"}

    past_trials: pd.DataFrame
    pooled: PooledError
    pooled_field: pd.DataFrame
    pooled_structures: pd.DataFrame
    past_entries: pd.DataFrame
    pooling_record: pd.DataFrame


def pool_trials(
    trials: Sequence[PastTrial], refused: Mapping[str, str], absolute: bool, record: Record
) -> PooledTrials:
    """Pool the trials' CVs, or their standard deviations if the target is ``absolute``.

    ``refused`` has the cause of each further trial that could not be analysed. The entries of the
    last trial are kept for the plan.
    """
    trials = with_causes(trials, absolute)
    for trial in (trial for trial in trials if trial.cause):
        record.warn(f"The trial {trial.label} is left out: {trial.cause}")
    if not (used := [trial for trial in trials if not trial.cause]):
        raise InputError(
            f"no trial gives an error to plan from. {trials[0].label}: {trials[0].cause}"
        )
    field, last = _typical_field([trial.field for trial in used]), used[-1]
    to_typical = np.ones(len(used))
    if not (absolute or field.transform.logarithmic):
        to_typical = (field.mean / np.array([trial.field.mean for trial in used])) ** 2
    logs = np.log(to_typical * [trial.error.variance for trial in used])
    df = np.array([trial.error.df for trial in used])
    spread, curve = predictive_spread(logs, df), pooled_curve(used, field, record)
    far = [trial.label for trial, out in zip(used, far_errors(logs, df), strict=True) if out]
    table, variance = _trial_table(trials, refused, curve, far), math.exp(spread.centre)
    pooled = PooledError(
        trials=len(used),
        variance=variance,
        cv=float(field.cv(variance)),
        deviation=spread.deviation / 2,
        scale=spread.scale,
        df=float(spread.df),
        public_spread=spread.public,
        absolute=absolute,
        b=curve.b,
        b_from=str(curve.basis),
        b_trials=len(curve.indices),
        largest_x=curve.largest[0],
        largest_y=curve.largest[1],
        seen_x=curve.seen[0],
        seen_y=curve.seen[1],
        block_plots=float(np.median([trial.error.block_plots for trial in used])),
        genetic_variance=pd.Series(to_typical * [t.genetic_variance for t in used]).mean(),
        entries_from="" if last.entries is None else last.label,
        doubt=_doubt(table, absolute, record),
    )
    for text in warnings_of({trial.label: trial.warnings for trial in used}):
        record.warn(text)
    return PooledTrials(
        table,
        pooled,
        field.to_frame(),
        structure_table({COMBINED: curve.model.scaled(variance)}),
        pd.DataFrame({"treatment": []}, dtype="str") if last.entries is None else last.entries,
        record.to_frame(),
    )


def _typical_field(fields: Sequence[Field]) -> Field:
    """Return land without limit, with the trials' plot and their geometric mean."""
    first = max(fields, key=lambda each: (each.gridded, each.unit.area))
    has_a_size = first.unit.area or first.gridded
    plot = first.unit if has_a_size else Rectangle(1, 1)
    step = first.step if first.gridded else plot
    means = np.array([each.mean for each in fields])
    geometric = (means > 0).all() and not first.transform.logarithmic
    return Field(
        "none",
        plot,
        step,
        roomy_extent(step),
        mean=float(np.exp(np.log(means).mean()) if geometric else means.mean()),
        length_unit=first.length_unit if has_a_size else "",
        value_label=first.value_label,
        value_unit=first.value_unit,
        transform=first.transform,
        signed=any(each.signed for each in fields),
        past_trials=len(fields),
    )


def _trial_table(
    trials: Sequence[PastTrial], refused: Mapping[str, str], curve: Curve, far: list[str]
) -> pd.DataFrame:
    indices = pd.Series(curve.indices, dtype=float).dropna()
    apart = {*far, *indices.index[outlying(indices.to_numpy(), _B_DEVIATION)]}
    rows = [_row(trial) | {"stands_apart": trial.label in apart} for trial in trials]
    blank = dict.fromkeys(("dataset", "design", "b_from"), "") | dict.fromkeys(
        ("used", "stands_apart", "doubtful"), False
    )
    rows += [blank | {"trial": label, "cause": cause} for label, cause in refused.items()]
    return pd.DataFrame(rows, columns=list(_TYPES)).astype(_TYPES)


def _row(trial: PastTrial) -> dict[str, object]:
    field, error = trial.field, trial.error
    b, basis = (
        (trial.observed_b, CurveBasis.PLACES) if trial.model else (error.b, CurveBasis.BLOCKS)
    )
    return {
        "trial": trial.label,
        "dataset": trial.dataset,
        "used": not trial.cause,
        "cause": trial.cause,
        "design": trial.design,
        "entries": math.nan if trial.entries is None else len(trial.entries),
        "plots": trial.plots,
        "mean": float(field.transform.back(np.array(field.mean))),
        "standard_deviation": math.sqrt(max(error.variance, 0)),
        "cv": float(field.cv(error.variance)),
        "df": error.df,
        "b": b,
        "b_from": "" if math.isnan(b) else str(basis),
        "doubtful": trial.doubtful,
    }


def _doubt(table: pd.DataFrame, absolute: bool, record: Record) -> str:
    """Warn of the trials that need a look, and return any cause to doubt the plan."""
    used = table[table.used]
    if apart := list(used.trial[used.stands_apart]):
        record.warn(
            f"These trials stand apart from the rest in their error or their b: {listed(apart)}. "
            "They are kept. If they are of other land, or went wrong, leave them out with `where`."
        )
    doubtful = list(used.trial[used.doubtful])
    told = f"The analyses of these trials are doubtful. See their pages: {listed(doubtful)}."
    doubts = []
    if 2 * len(doubtful) > len(used) or (used.doubtful & used.stands_apart).any():
        doubts.append(told)
    elif doubtful:
        record.warn(told)
    if absolute and (used["mean"] > 0).all():
        ratios = used["mean"] / used["mean"].median()
        if odd := list(used.trial[~ratios.between(1 / _OTHER_UNIT, _OTHER_UNIT)]):
            doubts.append(
                f"Check the unit of these trials, whose means are far from the rest: {listed(odd)}."
            )
    return " ".join(doubts)

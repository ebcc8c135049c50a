"""From the observations of a trial to the harvest that is analysed."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from fairfield.reading.parse.labels import in_order
from fairfield.reading.parse.table import label_key
from fairfield.reading.record import Record
from fairfield.reading.source import FACTOR, Source
from fairfield.shared import limits
from fairfield.shared.errors import InputError, listed, suggestion
from fairfield.shared.field import Field
from fairfield.trials.analysis.effects import is_complete_factorial
from fairfield.trials.analysis.harvest import (
    Harvest,
    Labels,
    check_estimable,
    crossed,
    factors_in_whole_plots,
)

_FILLER = r"(?i)fill(er)?s?[\W_]*\d*"
_CONTROL = r"(?i)check|control|untreated"


def labels_of(cells: pd.Series, header: str) -> Labels:
    names = in_order(list(cells.astype("str").unique()))
    return Labels(header, names, pd.Index(names).get_indexer(cells.astype("str")))


def harvest_of(
    observations: pd.DataFrame,
    field: Field,
    source: Source,
    checks: Sequence[str],
    whole_plots: Sequence[str] | None,
    record: Record,
) -> tuple[Harvest, pd.DataFrame]:
    """Build the harvest, and return it with the observations that are in it.

    ``whole_plots`` are detected, unless they are given.
    """
    plots = _without_fillers(observations, record)
    if len(plots) > limits.TREATED_UNITS:
        raise InputError(
            f"{len(plots):,} plots are over the limit of {limits.TREATED_UNITS:,} for one "
            "comparison. Analyse its parts apart, with `split_by` or `where`."
        )
    values = plots.measured.to_numpy()
    treatment, factors = _treatments(plots, " × ".join(source.factors) or "treatment")
    replicate, blocks = _blocking(plots, treatment, source, record)
    harvest = Harvest(
        np.log(values) if field.transform == "log" else values,
        *(plots.row.to_numpy(), plots.col.to_numpy(), field.unit, field.step),
        *(treatment, replicate, blocks, factors),
    )
    check_estimable(harvest)
    if factors and not is_complete_factorial(harvest):
        record.warn(
            "Some combinations of the factors have no plot, so there are no main effects, and "
            "each combination is taken as a treatment of its own."
        )
    split = _whole_plots(harvest, whole_plots, bool(source.field_book), record)
    return replace(
        harvest, whole_plots=split, checks=_checks(harvest, plots, checks, record)
    ), plots


def _without_fillers(plots: pd.DataFrame, record: Record) -> pd.DataFrame:
    filler = plots.role == "filler" if "role" in plots else plots.treatment.str.fullmatch(_FILLER)
    if filler.all():
        raise InputError("only fillers have a value. Add the values of the other plots.")
    if filler.any():
        record.detected(f"{filler.sum():,} filler plots are left out of the comparison.")
    return plots[~filler]


def _treatments(plots: pd.DataFrame, header: str) -> tuple[Labels, tuple[Labels, ...]]:
    """Return the treatments, in the order of their levels, and the factors with 2 or more."""
    columns = [key for key in plots if key.startswith(FACTOR) and plots[key].nunique() > 1]
    if len(columns) < 2:
        return labels_of(plots.treatment, header), ()
    factors = [labels_of(plots[key], key.removeprefix(FACTOR)) for key in columns]
    codes = crossed(*(factor.codes for factor in factors))
    first = np.unique(codes, return_index=True)[1]
    by_treatment = tuple(replace(factor, codes=factor.codes[first]) for factor in factors)
    return Labels(header, list(plots.treatment.iloc[first]), codes), by_treatment


def _blocking(
    plots: pd.DataFrame, treatment: Labels, source: Source, record: Record
) -> tuple[Labels, np.ndarray | None]:
    """Return the replicates, and any blocks within them. Complete blocks are replicates."""
    block = labels_of(plots.block, source.columns.block or "block") if "block" in plots else None
    if "replicate" in plots:
        replicate = labels_of(plots.replicate, source.columns.replicate or "block")
        return replicate, None if block is None else crossed(replicate.codes, block.codes)
    if block and pd.Series(treatment.codes).groupby(block.codes).nunique().median() > 0.8 * len(
        treatment
    ):
        return block, None
    if block is None:
        record.warn(
            "No replicates are named, so the model `blocks` has none. If the trial had them, give "
            "their column as `columns.replicate`."
        )
    return Labels("replicate", [""], np.zeros(len(plots), int)), block.codes if block else None


def _whole_plots(
    harvest: Harvest, given: Sequence[str] | None, from_book: bool, record: Record
) -> tuple[str, ...]:
    headers = [factor.header for factor in harvest.factors]
    for name in (name for name in given or () if name not in headers):
        raise InputError(
            f"`comparison.whole_plots` names '{name}', which is no factor of this trial. "
            + (suggestion(name, headers) if headers else "List the factors in `columns.treatment`.")
        )
    if given is not None or (from_book and harvest.blocks is None):
        return tuple(given or ())
    if found := factors_in_whole_plots(harvest):
        record.detected(
            f"This is a split plot: the levels of {' and of '.join(found)} lie in whole plots, and "
            "are tested against those. If that is by chance, add `comparison: {whole_plots: []}`."
        )
    return found


def _checks(
    harvest: Harvest, plots: pd.DataFrame, given: Sequence[str], record: Record
) -> tuple[int, ...]:
    """Return the checks: those named, else the field book's, else by their names or replication."""
    names = pd.Series(harvest.treatment.names)
    if not given and "role" in plots:
        given = list(plots.treatment[plots.role == "check"].unique())
    keys = list(map(label_key, names))
    for name in (name for name in given if label_key(name) not in keys):
        record.warn(f"The check '{name}' has no plot with a value. {suggestion(name, names)}")
    if given:
        return tuple(sorted({keys.index(key) for key in map(label_key, given) if key in keys}))
    counts = harvest.plots_of_each
    marked = names.str.fullmatch(_CONTROL) | (counts > 2 * np.median(counts))
    if marked.any():
        record.detected(f"Taken for checks: {listed(list(names[marked]))} (`design.checks`).")
    return tuple(np.flatnonzero(marked).tolist())

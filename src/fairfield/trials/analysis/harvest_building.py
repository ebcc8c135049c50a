"""From the observations of a trial to the harvest that is analysed."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from fairfield.shared import limits
from fairfield.shared.errors import InputError, listed, suggestion
from fairfield.shared.field import Field
from fairfield.shared.geometry import POINT
from fairfield.shared.labels import COVARIATE, FACTOR, FILLER, label_key
from fairfield.shared.record import Record
from fairfield.trials.analysis.brief import ComparisonBrief
from fairfield.trials.analysis.contrasts import contrast_weights
from fairfield.trials.analysis.doubts import fitted_if_estimable
from fairfield.trials.analysis.effects import anova_f_tests
from fairfield.trials.analysis.environments import trials_of
from fairfield.trials.analysis.estimability import check_estimable
from fairfield.trials.analysis.harvest import Covariate, Harvest
from fairfield.trials.analysis.harvest_design import Designed, with_its_design
from fairfield.trials.analysis.models import ErrorModel
from fairfield.trials.analysis.proportions import with_totals
from fairfield.trials.analysis.rates import rate_factor
from fairfield.trials.analysis.sums_of_squares import with_pooled_interactions
from fairfield.trials.analysis.undeclared import FoundDesign
from fairfield.trials.analysis.visits import by_visit, over_the_visits
from fairfield.trials.groupings import (
    NEARLY_ALL,
    Labels,
    crossed,
    distinct_in_each,
    first_of_each,
    same_groups,
)

_AFFECTED = 0.01
_TINY, _FEW_CELLS = 0.3, 3
_CONTROL = r"(?i)check|control|untreated"


def harvest_of(
    observations: pd.DataFrame,
    field: Field,
    brief: ComparisonBrief,
    record: Record,
) -> tuple[Designed, pd.DataFrame]:
    """Build the harvest with its design, and return it with the observations that are in it."""
    lines = without_fillers(observations, record)
    if repeated := not by_visit(lines).empty:
        lines = over_the_visits(lines, brief.visits == "total", field.transform, record)
    if len(lines) > limits.TREATED_UNITS:
        raise InputError(
            f"{len(lines):,} plots are over the limit of {limits.TREATED_UNITS:,} for one "
            "comparison. Analyse its parts apart, with `split_by` or `where`."
        )
    environments = tuple(
        Labels.from_cells(lines[key], brief.headers.get(key, key))
        for key in ("site", "year")
        if key in lines and lines[key].nunique() > 1
    )
    if brief.model == ErrorModel.SPATIAL and environments:
        record.warn("`comparison.model: spatial` is followed only on each trial's own page.")
    elif brief.model == ErrorModel.SPATIAL and not field.gridded:
        raise InputError(
            "`comparison.model: spatial` needs `columns.row` and `columns.col`, counted across the "
            "whole field, and the size of a plot as `unit`. Give those, or remove the key."
        )
    treatment, factors = _treatments(lines, brief.treatment)
    replicate, blocks = _blocking(lines, treatment, environments, brief.headers)
    row, col = (lines[key].to_numpy() if key in lines else None for key in ("row", "col"))
    harvest = Harvest(
        field.transform.forward(lines.measured.to_numpy()),
        *(row, col, field.unit, field.step if field.gridded else POINT),
        *(treatment, replicate, blocks, factors),
        covariates=tuple(
            Covariate(key.removeprefix(COVARIATE), lines[key].to_numpy(float))
            for key in lines
            if key.startswith(COVARIATE)
        ),
        lower_is_better=brief.lower_is_better,
        environments=environments,
        repeated=repeated,
    )
    contrast_weights(harvest, brief.contrasts)
    checks = brief.checks
    if brief.in_a_network:
        # A check need not be in every trial.
        names = set(map(label_key, treatment.names))
        checks = [check for check in checks if label_key(check) in names]
    if is_unreplicated(harvest, brief):
        harvest = replace(harvest, checks=_checks(harvest, lines, checks, record))
        return Designed(
            _of_counts(harvest, lines, Record()), FoundDesign(), "no replication"
        ), lines
    check_estimable(with_pooled_interactions(harvest))
    designed = with_its_design(harvest, lines, brief, record)
    harvest = with_pooled_interactions(designed.harvest)
    if harvest.strata:
        check_estimable(harvest)
    harvest = _of_counts(harvest, lines, record)
    unblocked = not harvest.has_replicates and blocks is None and not harvest.strata
    unblocked &= not environments or len(lines) > len(harvest.interactions[-1][1])
    if unblocked and not (brief.declares_a_design or brief.randomized_by_us or brief.in_strips):
        record.warn(
            "No replicates are named, so the model `blocks` has none. If the trial had them, give "
            "their column as `columns.replicate`."
        )
    if factors and not harvest.structure.parts:
        record.warn(
            "Some combinations of the factors have no plot, so there are no main effects, and "
            "each combination is taken as a treatment of its own." + _rare_level(harvest)
        )
    elif factors and not harvest.structure.is_complete and (rare := _rare_level(harvest)):
        record.warn(rare.strip())
    _warn_of_uneven_replicates(harvest, record)
    rate_factor(harvest, field, brief)
    _warn_of_affected_covariates(harvest, record)
    harvest = replace(harvest, checks=_checks(harvest, lines, checks, record))
    return designed._replace(harvest=harvest), lines


def _of_counts(harvest: Harvest, lines: pd.DataFrame, record: Record) -> Harvest:
    if "out_of" not in lines:
        return harvest
    proportions = lines.get("plain_mean", lines.measured).to_numpy(float)
    return with_totals(harvest, proportions, lines.out_of.to_numpy(float), record)


def is_unreplicated(harvest: Harvest, brief: ComparisonBrief) -> bool:
    """Say whether a trial gets its means with no tests, and is not refused for lacking an error.

    So does a farm's field that was only split, and a trial of a network with one value an entry.
    """
    repeated = (harvest.plots_of_each > 1).sum()
    return bool(repeated < 2 if brief.in_strips else brief.in_a_network and not repeated)


def _rare_level(harvest: Harvest) -> str:
    """Name a level with a single plot, where the others have many: it may be a typing error."""
    for factor in harvest.factors:
        counts = np.bincount(harvest.factor_levels[factor.header])
        if counts.min() == 1 < np.median(counts):
            name = factor.names[counts.argmin()]
            return f" Only one plot has '{name}' for {factor.header}: check its spelling."
    return ""


def _warn_of_uneven_replicates(harvest: Harvest, record: Record) -> None:
    """Warn of the few cells that break complete blocks, as a wrong name or a pasted line does."""
    treatment, replicate = harvest.treatment, harvest.replicate
    cells = np.zeros((len(replicate), len(treatment)), int)
    np.add.at(cells, (replicate.codes, treatment.codes), 1)
    sizes = cells.sum(axis=1)
    for place in np.flatnonzero(sizes < _TINY * np.median(sizes)):
        record.warn(
            f"The replicate '{replicate.names[place]}' has only {sizes[place]} of the usual "
            f"{np.median(sizes):.0f} plots. Check its label: every mean is over all the replicates."
        )
    doubled = (cells == 2) & (np.quantile(cells, 0.5, axis=0, method="lower") == 1)
    if len(replicate) > 1 and np.median(cells) == 1 and doubled.sum() <= _FEW_CELLS:
        for place, twice in np.argwhere(doubled):
            absent = [treatment.names[k] for k in np.flatnonzero(cells[place] == 0)]
            lacking = f", and no {listed(absent, 3)}" if absent else ""
            record.warn(
                f"The replicate '{replicate.names[place]}' has '{treatment.names[twice]}' twice"
                f"{lacking}. Check for a wrong name, or a line that was entered twice."
            )


def _warn_of_affected_covariates(harvest: Harvest, record: Record) -> None:
    for covariate in harvest.covariates:
        own = replace(harvest, values=covariate.values, covariates=(), weights=None)
        fitted = fitted_if_estimable(own, ErrorModel.BLOCKS)
        if fitted and min(test.p for _, test in anova_f_tests(fitted)) < _AFFECTED:
            record.warn(
                f"The treatments differ in the covariate '{covariate.header}' (p < {_AFFECTED}). "
                "If they caused that, adjusting for it takes away part of their effect."
            )


def without_fillers(plots: pd.DataFrame, record: Record) -> pd.DataFrame:
    filler = plots.role == "filler" if "role" in plots else plots.treatment.str.fullmatch(FILLER)
    if filler.all():
        raise InputError("only fillers have a value. Add the values of the other plots.")
    if filler.any():
        record.detected(f"{filler.sum():,} filler plots are left out of the comparison.")
    return plots[~filler]


def _treatments(plots: pd.DataFrame, header: str) -> tuple[Labels, tuple[Labels, ...]]:
    """Return the treatments, in the order of their levels, and the factors with 2 or more."""
    columns = [key for key in plots if key.startswith(FACTOR) and plots[key].nunique() > 1]
    if len(columns) < 2:
        return Labels.from_cells(plots.treatment, header), ()
    factors = [Labels.from_cells(plots[key], key.removeprefix(FACTOR)) for key in columns]
    codes = crossed(*(factor.codes for factor in factors))
    first = first_of_each(codes)
    by_treatment = tuple(replace(factor, codes=factor.codes[first]) for factor in factors)
    return Labels(header, list(plots.treatment.iloc[first]), codes), by_treatment


def _blocking(
    plots: pd.DataFrame,
    treatment: Labels,
    environments: Sequence[Labels],
    headers: Mapping[str, str],
) -> tuple[Labels, np.ndarray | None]:
    """Return the replicates, and any blocks within them. Complete blocks are replicates.

    Each of several trials has replicates of its own.
    """
    whole = Labels("replicate", [""], np.zeros(len(plots), int))
    trials = trials_of(environments) if environments else whole

    def within_trials(key: str) -> Labels:
        own = Labels.from_cells(plots[key], headers.get(key, "block"))
        return replace(trials_of([trials, own]), header=own.header) if environments else own

    block = within_trials("block") if "block" in plots else None
    if "replicate" in plots:
        replicate = within_trials("replicate")
        blocks = None if block is None else crossed(replicate.codes, block.codes)
        return replicate, None if blocks is None or same_groups(blocks, replicate.codes) else blocks
    if block is None:
        return trials, None
    in_trial, in_block = (distinct_in_each(each.codes, treatment.codes) for each in (trials, block))
    shares = in_block / in_trial[trials.codes[first_of_each(block.codes)]]
    return (block, None) if np.median(shares) > NEARLY_ALL else (trials, block.codes)


def _checks(
    harvest: Harvest, plots: pd.DataFrame, given: Sequence[str], record: Record
) -> tuple[int, ...]:
    """Return the checks: those named, else the field book's, else by their names or replication."""
    names = pd.Series(harvest.treatment.names)
    if not given and "role" in plots:
        given = list(plots.treatment[plots.role == "check"].unique())
    keys = list(map(label_key, names))
    for name in (name for name in given if label_key(name) not in keys):
        a_level = any(name in factor.names for factor in harvest.factors)
        problem = (
            "is a level, and must be a whole treatment" if a_level else "has no plot with a value"
        )
        record.warn(f"The check '{name}' {problem}. {suggestion(name, names)}")
    if given:
        # Sister lines such as 7.1 and 7.10 have one key, so the very name comes first.
        exact = {name: place for place, name in enumerate(names)}
        found = (name for name in given if label_key(name) in keys)
        return tuple(sorted({exact.get(name, keys.index(label_key(name))) for name in found}))
    counts = harvest.plots_of_each
    # Over several trials, a treatment has more plots only because it is in more of them.
    often = (counts > 2 * np.median(counts)) & (not harvest.environments)
    marked = names.str.fullmatch(_CONTROL) | often
    if marked.any():
        record.detected(f"Taken for checks: {listed(list(names[marked]))} (`design.checks`).")
    return tuple(np.flatnonzero(marked).tolist())

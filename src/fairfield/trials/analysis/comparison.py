"""Analyse a harvested trial under each model, and choose one."""

import math

import numpy as np
import pandas as pd

from fairfield.shared.arrays import Floats
from fairfield.shared.field import Field
from fairfield.shared.record import Record
from fairfield.shared.value_units import DAY_OF_THE_YEAR
from fairfield.trials.analysis.anova import anova_table, error_cv, intra_block
from fairfield.trials.analysis.brief import ComparisonBrief
from fairfield.trials.analysis.contrasts import contrast_table
from fairfield.trials.analysis.doubts import disagreement, slips_in
from fairfield.trials.analysis.harvest import Harvest
from fairfield.trials.analysis.harvest_building import harvest_of, is_unreplicated
from fairfield.trials.analysis.harvest_design import Designed, doubt_in_words
from fairfield.trials.analysis.interactions import interaction_means, interaction_rows
from fairfield.trials.analysis.models import (
    MIN_DF_FOR_SPATIAL,
    ErrorModel,
    FittedModel,
    chosen_model,
    fitted_models,
)
from fairfield.trials.analysis.plot_error import PlotError, plot_error
from fairfield.trials.analysis.rates import rate_tables
from fairfield.trials.analysis.result import SECOND_OPINION, TreatmentComparison
from fairfield.trials.analysis.rival_readings import reading_doubt
from fairfield.trials.analysis.sums_of_squares import least_error_df
from fairfield.trials.analysis.tables import model_tables, plot_table, untested_tables
from fairfield.trials.analysis.visits import by_visit
from fairfield.trials.terms import level_weights

NamedTables = dict[str, pd.DataFrame]
_UNREPLICATED = (
    "The treatments are not replicated, so their difference cannot be tested: it may be that of "
    "the land alone. Next time, repeat each in three or more strips, in random order."
)


def compare_treatments(
    observations: pd.DataFrame, field: Field, brief: ComparisonBrief
) -> TreatmentComparison:
    """Analyse a trial by its design, under each error model, and choose one.

    ``observations`` has a line for each plot or subsample, with its `measured` value and its
    `treatment`, and any `replicate`, `block`, `row`, `col`, `site`, `year`, `out_of`, factors,
    covariates and visits.
    """
    record = Record()
    designed, lines = harvest_of(observations, field, brief, record)
    harvest, measured = designed.harvest, lines.measured.to_numpy()
    plain, weights = _plain_values(lines), lines.get("out_of")
    facts = {
        "alpha": brief.alpha,
        "replications": harvest.plots_of_each.mean(),
        "better": "lower" if harvest.lower_is_better else "higher",
        "design": designed.words,
        "trial_mean": np.average(plain, weights=weights),
        "cv": math.nan,
        "design_doubt": "",
        "reading_doubt": "",
        "scale": field.transform.name,
        "visits": _most_visits(harvest, lines),
        "summary": brief.visits if harvest.repeated else "",
        "trials": len(harvest.trials) if harvest.environments else 1,
    }
    if np.ptp(measured) and not is_unreplicated(harvest, brief):
        made, without, error = _tested(designed, lines, field, brief, facts, record)
    else:
        made, without, error = untested_tables(harvest), None, PlotError()
        facts["design_doubt"] = _UNREPLICATED if brief.in_strips and np.ptp(measured) else ""
        made |= {"anova": anova_table(None), **rate_tables(None, field, brief, record)}
        made["contrasts"] = contrast_table(None, {}, brief.alpha)
    made |= _as_measured(made, harvest, lines, field)
    for model in made["trial_models"].query("not converged").model:
        record.warn(f"The fit of the model `{model}` stopped before it converged.")
    for name in SECOND_OPINION:
        made[f"{name}_without"] = without[name] if without else made[name][:0]
    for name in ("trial_models", "trial_models_without"):
        made[name] = made[name].assign(**facts)
    made["trial_plots"].insert(0, "plot_id", lines.plot_id.to_numpy() if "plot_id" in lines else "")
    made["interaction_means"] = interaction_means(harvest, lines, plain, brief)
    return TreatmentComparison(**made, comparison_record=record.to_frame(), plot_error=error)


def _tested(
    designed: Designed,
    lines: pd.DataFrame,
    field: Field,
    brief: ComparisonBrief,
    facts: dict,
    record: Record,
) -> tuple[NamedTables, NamedTables | None, PlotError]:
    """Return the tables, those without any slips, and the error of a plot. Add to the ``facts``."""
    harvest, alpha = designed.harvest, brief.alpha
    fits = fitted_models(harvest)
    fitted = _chosen(harvest, fits, brief.model, record)
    if differing := disagreement(fitted, designed.found, brief.model, alpha):
        facts["design_doubt"] = doubt_in_words(harvest, differing)
    facts["reading_doubt"] = reading_doubt(fitted, lines, field, brief, bool(differing), record)
    slips = slips_in(fitted, lines.measured.to_numpy(), brief.model, alpha)
    error = PlotError() if harvest.environments else plot_error(fits)
    textbook = intra_block(fits[ErrorModel.BLOCKS])
    if _has_a_zero(field) and field.transform.has_cv:
        facts["cv"] = error_cv(textbook.harvest, field.transform.logarithmic)
    made = {
        "anova": anova_table(textbook),
        "trial_plots": plot_table(fitted).assign(decisive=slips.lines),
        "contrasts": contrast_table(fitted, brief.contrasts, alpha),
        **rate_tables(fitted, field, brief, record),
    }
    made["trial_plots"]["suspect"] |= slips.lines
    without = None
    if slips.without:
        without = model_tables(slips.without, slips.without.model, alpha)
        without |= _as_measured(without, slips.without.harvest, lines[~slips.lines], field)
    chosen, further = fitted.model, interaction_rows(harvest, lines, field, brief, record)
    del fitted, slips, textbook
    # Each fit of a large trial takes much memory, and is let go as soon as it is tabulated.
    each = [model_tables(fits.pop(model), chosen, alpha, further) for model in list(fits)]
    made |= {name: pd.concat([own[name] for own in each], ignore_index=True) for name in each[0]}
    return made, without, error


def _most_visits(harvest: Harvest, lines: pd.DataFrame) -> int:
    """Count the visits of the trial that had the most. Trials may label theirs differently."""
    trial = harvest.trials.codes if harvest.environments else np.zeros(len(lines))
    return int(by_visit(lines).notna().groupby(trial).any().sum(axis=1).max())


def _chosen(
    harvest: Harvest, fits: dict[ErrorModel, FittedModel], asked: str | None, record: Record
) -> FittedModel:
    chosen, reason = chosen_model(harvest, fits, asked, lambda model: fits[model].fit.converged)
    passed_over = asked != chosen and (asked or ErrorModel.SPATIAL in fits.keys() - {chosen})
    (record.warn if passed_over and not harvest.error_strata else record.detected)(reason)
    if asked == chosen == ErrorModel.SPATIAL and least_error_df(harvest) < MIN_DF_FOR_SPATIAL:
        record.warn("The spatial model has few residual degrees of freedom.")
    return fits[chosen]


def _has_a_zero(field: Field) -> bool:
    """Say whether the values are amounts, of which a percent means something."""
    return field.has_scale and field.value_unit != DAY_OF_THE_YEAR


def _plain_values(lines: pd.DataFrame) -> Floats:
    """Return each plot's plain mean, where under a transform it is analysed by another."""
    return lines.get("plain_mean", lines.measured).fillna(lines.measured).to_numpy(float)


def _as_measured(
    tables: NamedTables, harvest: Harvest, lines: pd.DataFrame, field: Field
) -> NamedTables:
    """Add the raw means, and the BLUEs on the measured scale and in percent of the checks' mean."""
    means, levels, codes = (
        tables["treatment_means"],
        tables["factor_means"],
        harvest.treatment.codes,
    )
    weights = np.ones(len(codes)) if harvest.totals is None else harvest.totals
    raw = np.bincount(codes, weights * _plain_values(lines)) / np.bincount(codes, weights)
    of_levels = {
        (factor.header, name): mean
        for factor in harvest.structure.factors
        for name, mean in zip(factor.names, level_weights(factor) @ raw, strict=True)
    }
    back = pd.Series(field.transform.back(means.as_tested), means.index)
    level = back if harvest.totals is None else means.estimate
    of_checks = level.where(means.is_check).groupby(means.model).transform("mean")
    means = means.assign(
        raw_mean=means.treatment.map(dict(zip(harvest.treatment.names, raw, strict=True))),
        back_transformed=back if field.transform.changes_values else math.nan,
        percent_of_check=100 * level / of_checks.where((of_checks > 0) & _has_a_zero(field)),
    )
    raw_levels = [of_levels[key] for key in zip(levels.factor, levels.level, strict=True)]
    return {"treatment_means": means, "factor_means": levels.assign(raw_mean=np.array(raw_levels))}

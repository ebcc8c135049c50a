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
from fairfield.trials.analysis.doubts import disagreement, slips_in
from fairfield.trials.analysis.harvest import Harvest
from fairfield.trials.analysis.harvest_building import harvest_of, is_unreplicated
from fairfield.trials.analysis.harvest_design import doubt_in_words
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
from fairfield.trials.analysis.sums_of_squares import least_error_df
from fairfield.trials.analysis.tables import model_tables, plot_table, untested_tables

_UNREPLICATED = (
    "The treatments are not replicated, so their difference cannot be tested: it may be that of "
    "the land alone. Next time, repeat each in three or more strips, in random order."
)


def compare_treatments(
    observations: pd.DataFrame, field: Field, brief: ComparisonBrief
) -> TreatmentComparison:
    """Analyse a trial by its design, under each error model, and choose one.

    ``observations`` has a line for each plot or subsample, with its `measured` value and its
    `treatment`, and any `replicate`, `block`, `row`, `col`, factors and covariates.
    """
    record, alpha = Record(), brief.alpha
    designed, lines = harvest_of(observations, field, brief, record)
    harvest, measured = designed.harvest, lines.measured.to_numpy()
    facts = {
        "alpha": alpha,
        "replications": harvest.plots_of_each.mean(),
        "better": "lower" if harvest.lower_is_better else "higher",
        "design": designed.words,
        "trial_mean": measured.mean(),
        "cv": math.nan,
        "design_doubt": "",
    }
    if np.ptp(measured) and not is_unreplicated(harvest, brief):
        fits = fitted_models(harvest)
        fitted = _chosen(harvest, fits, brief.model, record)
        differing = disagreement(fitted, designed.found, brief.model, alpha)
        slips = slips_in(fitted, measured, brief.model, alpha)
        error = plot_error(fits)
        textbook = intra_block(fits[ErrorModel.BLOCKS])
        if _has_a_zero(field) and field.transform.has_cv:
            facts["cv"] = error_cv(textbook.harvest, field.transform.logarithmic)
        made = {
            "anova": anova_table(textbook),
            "trial_plots": plot_table(fitted).assign(decisive=slips.lines),
            **rate_tables(fitted, field, brief, record),
        }
        made["trial_plots"]["suspect"] |= slips.lines
        without = slips.without and model_tables(slips.without, slips.without.model, alpha)
        chosen = fitted.model
        del fitted, slips, textbook
        # Each fit of a large trial takes much memory, and is let go as soon as it is tabulated.
        each = [model_tables(fits.pop(model), chosen, alpha) for model in list(fits)]
        made |= {
            name: pd.concat([own[name] for own in each], ignore_index=True) for name in each[0]
        }
        facts["design_doubt"] = doubt_in_words(harvest, differing) if differing else ""
    else:
        made, without, error = untested_tables(harvest), None, PlotError()
        facts["design_doubt"] = _UNREPLICATED if brief.in_strips and np.ptp(measured) else ""
        made |= {"anova": anova_table(None), **rate_tables(None, field, brief, record)}
    for model in made["trial_models"].query("not converged").model:
        record.warn(f"The fit of the model `{model}` stopped before it converged.")
    for name in SECOND_OPINION:
        made[f"{name}_without"] = without[name] if without else made[name][:0]
    for name in ("trial_models", "trial_models_without"):
        made[name] = made[name].assign(**facts)
    made["trial_plots"].insert(0, "plot_id", lines.plot_id.to_numpy() if "plot_id" in lines else "")
    made["treatment_means"] = _as_measured(made["treatment_means"], harvest, measured, field)
    return TreatmentComparison(**made, comparison_record=record.to_frame(), plot_error=error)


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


def _as_measured(
    means: pd.DataFrame, harvest: Harvest, measured: Floats, field: Field
) -> pd.DataFrame:
    """Add the raw means, and the BLUEs on the measured scale and in percent of the checks' mean."""
    raw = np.bincount(harvest.treatment.codes, measured) / harvest.lines_of_each
    level = pd.Series(field.transform.back(means.estimate), means.index)
    of_checks = level.where(means.is_check).groupby(means.model).transform("mean")
    return means.assign(
        raw_mean=means.treatment.map(dict(zip(harvest.treatment.names, raw, strict=True))),
        back_transformed=level if field.transform.changes_values else math.nan,
        percent_of_check=100 * level / of_checks.where((of_checks > 0) & _has_a_zero(field)),
    )

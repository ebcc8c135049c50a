"""Analyse a harvested trial under each model, and choose one."""

import pandas as pd

from fairfield.config.sections import ComparisonSettings
from fairfield.reading.record import Record
from fairfield.reading.source import Source
from fairfield.stages.harvest import harvest_of
from fairfield.stages.storage.tables import Tables
from fairfield.trials.analysis.models import (
    MIN_DF_FOR_SPATIAL,
    ErrorModel,
    chosen_model,
    fitted_models,
)
from fairfield.trials.analysis.tables import model_tables, plot_table


def comparison(
    tables: Tables, source: Source, settings: ComparisonSettings, checks: list[str], alpha: float
) -> dict[str, pd.DataFrame]:
    record = Record()
    harvest, plots = harvest_of(
        tables["observations"], tables.field, source, checks, settings.whole_plots, record
    )
    fits = fitted_models(harvest)
    chosen, reason = chosen_model(harvest, fits, settings.model)
    by_rule = settings.model != chosen
    (record.warn if by_rule and chosen != ErrorModel.SPATIAL else record.detected)(reason)
    if (
        not by_rule
        and chosen == ErrorModel.SPATIAL
        and harvest.contrasts.residual_df < MIN_DF_FOR_SPATIAL
    ):
        record.warn("The spatial model has few residual degrees of freedom.")
    by_plot = plot_table(fits[chosen])
    by_plot.insert(0, "plot_id", plots["plot_id"].to_numpy() if "plot_id" in plots else "")
    each = [model_tables(fits.pop(model), chosen, alpha) for model in list(fits)]
    made = {name: pd.concat([own[name] for own in each], ignore_index=True) for name in each[0]}
    for model in made["trial_models"].query("not converged").model:
        record.warn(f"The fit of the model `{model}` stopped before it converged.")
    made["trial_models"] = made["trial_models"].assign(
        alpha=alpha, replications=harvest.plots_of_each.mean()
    )
    return made | {"trial_plots": by_plot, "comparison_record": record.to_frame()}

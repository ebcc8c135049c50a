"""A row for each dataset, with the figures that a paper tabulates."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import pandas as pd

from fairfield.geostatistics.models.hypothesis import COMBINED, OBSERVED
from fairfield.plot_size.candidates import PlotStatus
from fairfield.plot_size.spatial_variation import SpatialVariation
from fairfield.reports.variogram_answer import model_in_words
from fairfield.shared.results import Result
from fairfield.storage.tables import Tables
from fairfield.surveys.kriged_map import MapSummary

# The optimum by each published method, with its heading.
METHODS = {
    "smith": "Smith",
    "anisotropic": "Anisotropic",
    "maximum_curvature": "Maximum curvature",
    "linear_plateau": "Linear plateau",
    "quadratic_plateau": "Quadratic plateau",
    "paranaiba": "Paranaíba",
    "hatheway": "Hatheway",
    "direct_search": "Direct search",
    "cheapest_trial": "Cheapest trial",
}
_TEXTS = ["dataset", "value_label", "length_unit", "model", "fit", "fit_status", "in_doubt"]
_TEXTS += ["layout", "test"]
_DATA = ["dataset", "value_label", "length_unit", "observations", "mean"]
_MODEL = [
    "model",
    "nugget",
    "point_partial_sill",
    "nugget_share",
    "effective_range",
    "fit",
    "fit_status",
]
_TRIALS = [*_DATA, "cv", "unit_x", "unit_y", *_MODEL, "b", "b_lower", "b_upper", "b_x", "b_y"]
_TRIALS += ["b_predicted", *METHODS, "in_doubt"]
_CHECKS = ["rmse", "mean_error", "mean_squared_z", "coverage", "confidence"]
_VARIOGRAMS = [*_DATA, "standard_deviation", *_MODEL, *_CHECKS]
_REPLICATIONS = ["dataset", "units_x", "units_y", "layout", "test", "treatments", "difference"]
_REPLICATIONS += ["absolute_difference", "cv", "replications", "assured_replications", "assurance"]
_OF_THE_MODEL = ("field", "point_models", "structures", "single_models", "single_structures")


@dataclass(frozen=True)
class Across(Result):
    """The ``trials``, the ``variograms`` of all else, and the ``replications`` of every plan."""

    STORED_AS: ClassVar = {
        name: f"across_{name}" for name in ("trials", "variograms", "replications")
    }

    trials: pd.DataFrame
    variograms: pd.DataFrame
    replications: pd.DataFrame

    @cached_property
    def replications_by_difference(self) -> dict[str, pd.DataFrame]:
        """For each plan, its assured replications by [treatments, difference]."""
        found = {}
        for name, rows in self.replications.groupby("dataset", sort=False):
            percents = rows.difference.map("{:g}%".format)
            labels = percents.where(
                rows.absolute_difference.isna(), rows.absolute_difference.map("{:g}".format)
            )
            wide = rows.assign(label=labels).pivot(
                index="treatments", columns="label", values="assured_replications"
            )
            found[str(name)] = wide[labels.unique()]
        return found

    @cached_property
    def sheets(self) -> dict[str, pd.DataFrame]:
        """The sheets of the workbook that have any rows."""
        wide = {name: own.reset_index() for name, own in self.replications_by_difference.items()}
        by_difference = pd.concat(
            [pd.DataFrame(), *(own.assign(dataset=n) for n, own in wide.items())]
        )
        sheets = {
            "trials": self.trials,
            "variograms": self.variograms,
            "replications": by_difference.set_index("dataset").reset_index()
            if wide
            else by_difference,
            "replications in full": self.replications,
        }
        return {name: table for name, table in sheets.items() if len(table)}


def across_datasets(datasets: Mapping[str, Tables]) -> Across:
    trials, variograms, replications = [], [], []
    for name, tables in datasets.items():
        row = {"dataset": name}
        if tables.purpose.pools:
            trials.append(row | _of_pooled_trials(tables))
        elif has_a_variogram(tables):
            described = row | _of_the_data(tables) | _of_the_model(tables)
            if is_a_trial(tables):
                trials.append(described | _of_a_trial(tables))
            if not tables.purpose.lays_out_plots:
                variograms.append(described | _cross_validation(tables))
        if "replications" in tables and tables.purpose.lays_out_plots:
            replications += [row | own for own in _replications(tables)]
    return Across(
        _typed(trials, _TRIALS),
        _typed(variograms, _VARIOGRAMS),
        _typed(replications, _REPLICATIONS),
    )


def has_a_variogram(tables: Tables) -> bool:
    return "point_models" in tables and tables.field.observations > 0


def is_a_trial(tables: Tables) -> bool:
    """Say whether its data show how variance falls with the size of a plot."""
    return (
        has_a_variogram(tables)
        and "heterogeneity" in tables
        and (
            tables.purpose.lays_out_plots
            or (tables.purpose.only_describes and tables.field.gridded)
        )
    )


def _typed(rows: list[dict], columns: list[str]) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=columns)
    texts = [name for name in columns if name in _TEXTS]
    return table.fillna(dict.fromkeys(texts, "")).astype(
        dict.fromkeys(columns, float) | dict.fromkeys(texts, "str")
    )


def _of_the_data(tables: Tables) -> dict:
    """Describe the values as they were measured, where a transform has changed them."""
    field = tables.field
    mean, variance = field.mean, field.sample_variance
    if field.transform.changes_values:
        measured = tables["observations"].measured
        mean, variance = measured.mean(), measured.var()
    return {
        "value_label": field.value_label,
        "length_unit": field.length_unit,
        "observations": field.observations,
        "mean": mean,
        "standard_deviation": math.sqrt(variance),
        "cv": float(field.cv(field.sample_variance)),
        "unit_x": field.unit.width,
        "unit_y": field.unit.height,
    }


def _of_the_model(tables: Tables) -> dict:
    """Describe the best single model. A range that the data do not show is left empty."""
    result = SpatialVariation.from_tables(tables.only(_OF_THE_MODEL)).in_a_single_model()
    model, fit = result.model, result.fit
    has_a_range = result.sill_is_seen and not (result.is_structureless or result.is_a_ladder)
    return {
        "model": "no structure" if result.is_structureless else model_in_words(fit.model),
        "nugget": model.nugget,
        "point_partial_sill": model.structured_sill,
        "nugget_share": result.nugget_share,
        "effective_range": model.effective_range if has_a_range else math.nan,
        "fit": fit.fit,
        "fit_status": fit.status,
    }


def _of_a_trial(tables: Tables) -> dict:
    """Give the observed b and optima, or off a grid the predicted ones."""
    laws = tables["heterogeneity"].set_index("source")
    source = OBSERVED if OBSERVED in laws.index else COMBINED
    row = {
        **laws.loc[source, ["b", "b_lower", "b_upper", "b_x", "b_y"]],
        "b_predicted": laws.b[COMBINED],
    }
    if "optimum_plots" in tables:
        optima = tables["optimum_plots"]
        each = pd.concat([optima[optima.source == own] for own in (COMBINED, source)])
        each = (
            each.drop_duplicates("method", keep="last").set_index("method").dropna(subset="units")
        )
        row |= dict(each.units) | {"in_doubt": ", ".join(each.index[each.status != PlotStatus.OK])}
    return row


def _of_pooled_trials(tables: Tables) -> dict:
    pooled, field = tables.pooled_error, tables.field
    return {
        "value_label": field.value_label,
        "length_unit": field.length_unit,
        "observations": tables["past_trials"].query("used").plots.sum(),
        "mean": float(field.transform.back(pd.Series([field.mean]))[0]),
        "cv": pooled.cv,
        "model": "pooled",
        "b": pooled.b,
    }


def _cross_validation(tables: Tables) -> dict:
    if "kriging_record" in tables:
        summary = MapSummary.from_frame(tables["kriging_record"])
        return {key: getattr(summary, key) for key in _CHECKS}
    fit = tables["point_models"].set_index("hypothesis").loc[COMBINED]
    return {"rmse": fit.cv_rmse, "mean_squared_z": fit.cv_ratio}


def _replications(tables: Tables) -> list[dict]:
    best, table = tables.recommendation, tables["replications"]
    table = table.assign(
        units_x=best.plot.units_x,
        units_y=best.plot.units_y,
        assured_replications=table[f"replications_{best.asked.horizon}"],
        assurance=best.asked.assurance,
    )
    return table.to_dict("records")

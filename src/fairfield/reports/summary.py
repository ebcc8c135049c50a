"""One row for each dataset: its answer, or why it has none."""

from collections.abc import Mapping

import pandas as pd

from fairfield.geostatistics.models.hypothesis import COMBINED, OBSERVED
from fairfield.reports.answer import verdict_of
from fairfield.shared.errors import Failure, Outcome
from fairfield.storage.tables import Tables
from fairfield.trials.brief import TrialStatus

_TEXTS = [
    "dataset",
    "status",
    "cause",
    "length_unit",
    "best_hypothesis",
    "plot_status",
    "purpose",
    "answer",
    "not_made",
]
_NUMBERS = [
    *("observations", "b_observed", "b_predicted", "b_x", "b_y", "b_s"),
    *("b_x_predicted", "b_y_predicted", "b_s_predicted", "units_x", "units_y", "width", "height"),
    *("replications", "difference", "replications_same_season", "replications_next_season"),
    "samples",
]


_OF_THE_PLAN = ["units_x", "units_y", "width", "height", "replications", "difference"]
_OF_THE_PLAN += ["replications_same_season", "replications_next_season"]


def summary_table(datasets: Mapping[str, Tables | Failure]) -> pd.DataFrame:
    rows = [
        {
            "dataset": name,
            **(each._asdict() if isinstance(each, Failure) else _row(each.made())),
        }
        for name, each in datasets.items()
    ]
    table = pd.DataFrame(rows, columns=[*_TEXTS[:3], *_NUMBERS, *_TEXTS[3:]])
    table[_TEXTS] = table[_TEXTS].fillna("").astype("str")
    return table.astype(dict.fromkeys(_NUMBERS, float))


def _row(tables: Tables) -> dict:
    headline, doubt = verdict_of(tables)
    row: dict = {
        "status": Outcome.DOUBTFUL if doubt else Outcome.OK,
        "cause": doubt,
        "purpose": tables.purpose.asked_as or tables.purpose.name,
        "not_made": " ".join(dict.fromkeys(tables.causes.values())),
        "answer": headline,
    }
    if tables.purpose.pools:
        used = tables["past_trials"].query("used")
        row |= {"observations": used.plots.sum(), "length_unit": tables.field.length_unit}
        return row | {"b_predicted": tables.pooled_error.b} | _of_the_plan(tables)
    if "field" not in tables:
        return row | {"observations": tables["environments"].plots.sum()}
    row |= {"observations": tables.field.observations, "length_unit": tables.field.length_unit}
    row |= {"samples": tables["survey_plan"].samples.max()} if "survey_plan" in tables else {}
    if "point_models" in tables:
        models = tables["point_models"]
        likeliest = models.hypothesis[models["rank"] == 1].iloc[0]
        row["best_hypothesis"] = (
            tables.fits[COMBINED].basis if tables.field.scattered else likeliest
        )
    row |= _indices(tables) if "heterogeneity" in tables else {}
    return row | (_of_the_plan(tables) if "recommendation" in tables else {})


def _indices(tables: Tables) -> dict:
    indices = tables["heterogeneity"].set_index("source").reindex([OBSERVED, COMBINED])
    observed, predicted = indices.loc[OBSERVED], indices.loc[COMBINED]
    return {
        "b_observed": observed.b,
        "b_predicted": predicted.b,
        **observed[["b_x", "b_y", "b_s"]],
        **predicted[["b_x", "b_y", "b_s"]].add_suffix("_predicted"),
    }


def _of_the_plan(tables: Tables) -> dict:
    best = tables.recommendation
    row = {key: value for key, value in best.columns().items() if key in _OF_THE_PLAN}
    row["plot_status"] = best.plot.status
    has_a_trial = best.predicted.trial_status in (TrialStatus.OK, TrialStatus.DOUBTFUL)
    return row if has_a_trial else row | {"replications": None}

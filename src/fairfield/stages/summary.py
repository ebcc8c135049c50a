"""One row for each dataset: its answer, or why it has none."""

from collections.abc import Callable, Mapping

import pandas as pd

from fairfield.geostatistics.models.hypothesis import COMBINED, OBSERVED
from fairfield.shared.errors import Failure, Outcome
from fairfield.stages.storage.tables import Tables
from fairfield.trials.brief import TrialStatus

SUMMARIZED: tuple[str, ...] = (
    "field",
    "point_models",
    "heterogeneity",
    "recommendation",
    "survey_plan",
)
SUMMARIZED += ("recommendation_without", "survey_plan_without")
_TEXTS = [
    "dataset",
    "status",
    "cause",
    "length_unit",
    "best_hypothesis",
    "plot_status",
    "purpose",
    "answer",
]
_NUMBERS = [
    *("observations", "b_observed", "b_predicted", "b_x", "b_y", "b_s"),
    *("b_x_predicted", "b_y_predicted", "b_s_predicted", "units_x", "units_y", "width", "height"),
    *("replications", "difference", "replications_same_season", "replications_next_season"),
    "samples",
]


_OF_THE_PLAN = ["units_x", "units_y", "width", "height", "replications", "difference"]
_OF_THE_PLAN += ["replications_same_season", "replications_next_season"]


def summary_table(
    datasets: Mapping[str, Tables | Failure], headline: Callable[[Tables], object]
) -> pd.DataFrame:
    rows = [
        {"dataset": name, **(each._asdict() if isinstance(each, Failure) else _row(each, headline))}
        for name, each in datasets.items()
    ]
    table = pd.DataFrame(rows, columns=[*_TEXTS[:3], *_NUMBERS, *_TEXTS[3:]])
    table[_TEXTS] = table[_TEXTS].fillna("").astype("str")
    return table.astype(dict.fromkeys(_NUMBERS, float))


def _row(tables: Tables, headline: Callable[[Tables], object]) -> dict:
    indices = tables["heterogeneity"].set_index("source").reindex([OBSERVED, COMBINED])
    observed, predicted = indices.loc[OBSERVED], indices.loc[COMBINED]
    plot = tables.recommendation
    models, doubt = tables["point_models"], tables[tables.answered_in].doubt.item()
    return {
        "status": Outcome.DOUBTFUL if doubt else Outcome.OK,
        "cause": doubt,
        "observations": tables.field.observations,
        "b_observed": observed.b,
        "b_predicted": predicted.b,
        **observed[["b_x", "b_y", "b_s"]],
        **predicted[["b_x", "b_y", "b_s"]].add_suffix("_predicted"),
        **{key: getattr(plot, key) for key in _OF_THE_PLAN},
        **(
            {}
            if plot.trial_status in (TrialStatus.OK, TrialStatus.DOUBTFUL)
            else {"replications": None}
        ),
        "purpose": tables.purpose,
        "samples": tables["survey_plan"].samples.max(),
        "answer": str(headline(tables)),
        "length_unit": tables.field.length_unit,
        "best_hypothesis": models.hypothesis[models["rank"] == 1].iloc[0],
        "plot_status": plot.status,
    }

"""Which plot, block and number of replications?"""

from fairfield.config.dataset_keys import DatasetKeys
from fairfield.config.purpose import PLANNING_TABLES, VARIOGRAM_TABLES, Purpose
from fairfield.config.sections import Stages
from fairfield.keys.section import KeyedError


def _check(dataset: DatasetKeys, sections: Stages) -> None:
    if problem := sections.design.objection_for(dataset):
        raise KeyedError(problem)


PURPOSE = Purpose(
    "trial",
    needs=("recommendation", "assurance", "field_book"),
    shows=(*VARIOGRAM_TABLES, "heterogeneity", "optimum_plots"),
    released=PLANNING_TABLES,
    result="fairfield.trials.planning:PlannedTrial",
    answer="fairfield.reports.trial_answer:trial_answer",
    answered_in="recommendation",
    page="fairfield.reports.trial_page:PAGE",
    check=_check,
    is_default=lambda dataset, sections: True,
    rank=9,
    lays_out_plots=True,
    takes_a_cv=True,
)

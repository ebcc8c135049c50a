"""Which treatments did best in this trial, and how sure is that?"""

from typing import TYPE_CHECKING

from fairfield.config.purpose import PLANNING_TABLES, VARIOGRAM_TABLES, Purpose
from fairfield.shared.keys import KeyedError

if TYPE_CHECKING:
    from fairfield.config.schema import Dataset
    from fairfield.config.sections import Stages


def _check(dataset: "Dataset", _: "Stages") -> None:
    if not dataset.has_treatments:
        raise KeyedError(
            "a comparison needs a grid of plots with `columns: {treatment: HEADER, …}`, or a "
            "`field_book`. Add one.",
            "purpose",
        )
    if dataset.columns.season:
        problem = "a comparison is of one season. Give this column as `split_by` instead."
        raise KeyedError(problem, "columns", "season")


PURPOSE = Purpose(
    "comparison",
    needs=("treatment_means", "trial_models"),
    # These are the plan for a next trial on the same land.
    released=(*VARIOGRAM_TABLES, *PLANNING_TABLES),
    answer="fairfield.reports.comparison_answer:comparison_answer",
    doubt="fairfield.reports.comparison_answer:doubt_of",
    page="fairfield.reports.comparison_page:PAGE",
    check=_check,
    is_default=lambda dataset, sections: bool(dataset.field_book),
    compares=True,
    lays_out_plots=True,
)

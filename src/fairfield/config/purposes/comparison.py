"""Which treatments did best in this trial, and how sure is that?"""

from fairfield.config.dataset_keys import DatasetKeys
from fairfield.config.purpose import PLANNING_TABLES, VARIOGRAM_TABLES, Purpose
from fairfield.config.sections import Stages
from fairfield.keys.section import KeyedError
from fairfield.shared.errors import suggestion
from fairfield.shared.labels import folded


def check_traits(dataset: DatasetKeys) -> None:
    traits = {folded(each) for each in dataset.value_columns}
    # The top of the config may also name the traits of other datasets.
    own = dataset.comparison.better if "better" in dataset.comparison.model_fields_set else {}
    unknown = [name for name in own if folded(name) not in traits] if isinstance(own, dict) else []
    if unknown:
        problem = f"'{unknown[0]}' is no trait of this dataset."
        hint = suggestion(unknown[0], dataset.value_columns)
        raise KeyedError(f"{problem} {hint}", "comparison", "better")


def check_values(dataset: DatasetKeys, sections: Stages) -> None:
    """Refuse keys of visits and proportions that contradict one another."""
    columns = dataset.columns
    if dataset.visit_columns and columns.value:
        problem = "a list of visits already names the values. Remove this key."
        raise KeyedError(problem, "columns", "value")
    if "visits" in dataset.comparison.model_fields_set and not columns.visit:
        problem = "this needs `columns.visit`. Add that, or remove the key."
        raise KeyedError(problem, "comparison", "visits")
    if columns.out_of and dataset.transform != "none":
        problem = "proportions (`columns.out_of`) have a scale of their own. Remove the key."
        raise KeyedError(problem, "transform")
    if columns.out_of and columns.visit and sections.comparison.visits == "total":
        raise KeyedError("proportions have no total. Give `mean`.", "comparison", "visits")
    if (
        columns.visit
        and sections.comparison.prices
        and "visits" not in sections.comparison.model_fields_set
    ):
        problem = (
            "say what one dose of the input is paid from: `visits: total` if it serves all the"
        )
        raise KeyedError(
            f"{problem} visits, or `mean` if each has its own.", "comparison", "prices"
        )
    for key in ("visit", "out_of"):
        others = [h for name, h in columns if name not in (key, "settled") and isinstance(h, str)]
        others += [*dataset.factors, *dataset.split_columns]
        header = getattr(columns, key)
        if isinstance(header, str) and folded(header) in map(
            folded, others + dataset.value_columns
        ):
            raise KeyedError(
                f"'{header}' is named for another key too. Remove one.", "columns", key
            )


def _check(dataset: DatasetKeys, sections: Stages) -> None:
    check_traits(dataset)
    check_values(dataset, sections)
    if not dataset.has_treatments:
        raise KeyedError(
            "a comparison needs a grid of plots with `columns: {treatment: HEADER, …}`, or a "
            "`field_book`; a yield map may have a `trial_map` instead. Add one.",
            "purpose",
        )
    if dataset.columns.season:
        problem = "name this column as `visit` if the plots are the same, or else as `year`."
        raise KeyedError(f"{problem} To analyse each apart, give `split_by`.", "columns", "season")


PURPOSE = Purpose(
    "comparison",
    needs=("treatment_means", "trial_models"),
    # These are the plan for a next trial on the same land.
    released=(*VARIOGRAM_TABLES, *PLANNING_TABLES),
    result="fairfield.trials.analysis.result:TreatmentComparison",
    answer="fairfield.reports.comparison_answer:comparison_answer",
    page="fairfield.reports.comparison_page:PAGE",
    check=_check,
    is_default=lambda dataset, sections: bool(dataset.field_book or dataset.trial_map),
    compares=True,
    lays_out_plots=True,
)

"""Which plot and how many replications, for a new trial on the land of several old ones?"""

from fairfield.config.dataset_keys import DatasetKeys
from fairfield.config.purpose import Purpose
from fairfield.config.purposes.comparison import check_values
from fairfield.config.sections import Stages
from fairfield.keys.section import KeyedError

_ANY_LAND = "the plan from several trials is for any such land"
_REFUSED = {
    "boundary": f"{_ANY_LAND}. Remove the key; `design.max_area` limits its size.",
    "extent": f"{_ANY_LAND}. Remove the key; `design.max_area` limits its size.",
    "trend": "a new trial will have the trends that its blocks leave. Remove the key.",
    "field_book": "each trial's table needs its own treatments. Write the results into the books.",
}


def _check(dataset: DatasetKeys, sections: Stages) -> None:
    design = sections.design
    if dataset.layout not in ("grid", "matrix", "raster"):
        problem = "several trials are pooled from tables of plots, matrices or rasters. Give each"
        raise KeyedError(f"{problem} of these a dataset of its own.", "layout")
    for key in sorted(dataset.changed & _REFUSED.keys()):
        raise KeyedError(_REFUSED[key], key)
    if dataset.columns.season:
        raise KeyedError(
            "list this column under `trial` too, and remove the key.", "columns", "season"
        )
    if dataset.paths[1:] and dataset.split_by:
        raise KeyedError("several files cannot be split. Join them in one table.", "split_by")
    if dataset.columns.covariates and not dataset.has_treatments:
        raise KeyedError(
            "this is for trials with treatments. Remove the key.", "columns", "covariates"
        )
    if dataset.columns.out_of:
        raise KeyedError("proportions have no CV to pool. Remove the key.", "columns", "out_of")
    check_values(dataset, sections)
    if not dataset.scale.has_cv:
        raise KeyedError(
            f"a {dataset.scale.result} has no CV to pool. Remove the key.", "transform"
        )
    for key in sorted(
        dataset.comparison.changed & {"rate", "prices", "model", "better", "contrasts"}
    ):
        raise KeyedError("only the trials' errors are pooled. Remove the key.", "comparison", key)
    if dataset.design.land == "field":
        raise KeyedError(_REFUSED["extent"], "design", "land")
    if design.objective == "selection" and not (design.max_area or design.max_cost):
        raise KeyedError(f"{_ANY_LAND}, so a selection needs `design.max_area` or `max_cost`.")
    if problem := design.objection_for(dataset):
        raise KeyedError(problem)


PURPOSE = Purpose(
    "past_trials",
    needs=("recommendation", "assurance", "field_book"),
    plan_reads=(
        *("past_trials", "pooled_error", "pooled_field", "pooled_structures", "past_entries"),
    ),
    result="fairfield.trials.planning:PlannedTrial",
    answer="fairfield.reports.past_trials_answer:past_trials_answer",
    answered_in="recommendation",
    page="fairfield.reports.past_trials_page:PAGE",
    check=_check,
    rank=10,
    compares=True,
    lays_out_plots=True,
    of_each_trial="comparison",
    asked_as="trial",
    is_the_form_for=lambda dataset: bool(
        dataset.columns.trial or (dataset.paths[1:] and not dataset.in_strips)
    ),
)

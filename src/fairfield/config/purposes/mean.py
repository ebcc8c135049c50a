"""How many samples, of what size, for the mean of this area? This is the sample size."""

from fairfield.config.dataset_keys import DatasetKeys
from fairfield.config.purpose import PLANNING_TABLES, VARIOGRAM_TABLES, Purpose
from fairfield.config.sections import Stages
from fairfield.keys.section import KeyedError

_OTHER_PLOTS = {"quadrats", "radii"}


def _check(dataset: DatasetKeys, sections: Stages) -> None:
    """Refuse a key that the plan could not follow."""
    survey, given = sections.survey, sections.survey.changed
    if dataset.columns.stratum and not dataset.strata:
        problem = "a plan needs the area of each stratum. Add `strata`, or remove the key."
        raise KeyedError(problem, "columns", "stratum")
    if "allocation" in given and not dataset.strata:
        raise KeyedError("`survey.allocation` shares samples among `strata`. Add those.")
    for key in sorted(given & {"power", "correlation"}) if survey.change is None else ():
        raise KeyedError(f"`survey.{key}` is for a change to detect. Add `survey.change`.")
    if dataset.strata and survey.scheme not in (None, "stratified"):
        raise KeyedError(
            "samples are at random within each of the `strata`. Remove `survey.scheme`."
        )
    if dataset.strata or survey.change:
        plan = "`strata`" if dataset.strata else "`survey.change`"
        for key in sorted(given & {*_OTHER_PLOTS, "top_up", "max_cores"}):
            if key != "max_cores" or survey.max_cores > 1:
                raise KeyedError(
                    f"a plan with {plan} is a new survey of single samples of the `unit`. Remove "
                    f"`survey.{key}`."
                )
    if dataset.cv:
        _check_guess(dataset, sections)


def _check_guess(dataset: DatasetKeys, sections: Stages) -> None:
    survey = sections.survey
    for key in sorted(survey.changed & _OTHER_PLOTS):
        raise KeyedError(f"a guessed CV says nothing of other plots. Remove `survey.{key}`.")
    if survey.allocation == "optimal":
        raise KeyedError(
            "a guessed CV is the same in every stratum, so the optimal allocation is the "
            "proportional one. Remove `survey.allocation`, or give a pilot's data."
        )
    for key in survey.in_value_units if dataset.mean is None else ():
        raise KeyedError(
            f"`survey.{key}` is in the unit of the values, and a CV is a percent. Add the `mean`."
        )


def _is_default(dataset: DatasetKeys, _: Stages) -> bool:
    return dataset.layout in ("points", "events") or bool(dataset.strata)


PURPOSE = Purpose(
    "mean",
    needs=("survey_designs", "sample_places"),
    shows=VARIOGRAM_TABLES,
    released=PLANNING_TABLES,
    result="fairfield.surveys.planned_survey:PlannedSurvey",
    answer="fairfield.reports.survey_answer:mean_answer",
    answered_in="survey_plan",
    page="fairfield.reports.survey_pages:MEAN",
    check=_check,
    is_default=_is_default,
    rank=8,
    survey="fairfield.stages.sampling_design:plan_mean",
    survey_reads=("events", "point_models", "structures", "scale_triplet", "strata"),
    takes_a_cv=True,
    takes_strata=True,
)

"""I have no data: where do I take the first samples?"""

from fairfield.config.dataset_keys import DatasetKeys
from fairfield.config.purpose import Purpose
from fairfield.config.sections import Stages
from fairfield.keys.section import KeyedError


def _check(dataset: DatasetKeys, _: Stages) -> None:
    if dataset.has_file or dataset.hypotheses:
        problem = "a pilot is for an area with no data and no `hypotheses`. With data, ask for"
        raise KeyedError(f"{problem} `purpose: mean`.", "purpose")


PURPOSE = Purpose(
    "pilot",
    needs=("sample_places",),
    released=("kriging_variances", "scale_triplet"),
    result="fairfield.surveys.planned_survey:PlannedSurvey",
    answer="fairfield.reports.survey_answer:pilot_answer",
    answered_in="survey_plan",
    page="fairfield.reports.survey_pages:PILOT",
    check=_check,
    survey="fairfield.stages.sampling_design:plan_pilot",
)

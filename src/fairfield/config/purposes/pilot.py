"""I have no data: where do I take the first samples?"""

from typing import TYPE_CHECKING

from fairfield.config.purpose import Purpose
from fairfield.keys.section import KeyedError

if TYPE_CHECKING:
    from fairfield.config.schema import Dataset
    from fairfield.config.sections import Stages


def _check(dataset: "Dataset", _: "Stages") -> None:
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

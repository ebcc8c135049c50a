"""What spacing for a map of this precision?"""

from fairfield.config.purpose import PLANNING_TABLES, VARIOGRAM_TABLES, Purpose

PURPOSE = Purpose(
    "map",
    needs=("sampling_plans", "sample_places"),
    shows=VARIOGRAM_TABLES,
    released=PLANNING_TABLES,
    result="fairfield.surveys.planned_survey:PlannedSurvey",
    answer="fairfield.reports.survey_answer:map_answer",
    answered_in="survey_plan",
    page="fairfield.reports.survey_pages:MAP",
    is_default=lambda dataset, sections: bool(sections.sampling.standard_error),
    rank=7,
    survey="fairfield.stages.sampling_design:plan_map",
    survey_reads=("events", "point_models", "structures", "dispersion", "sampling_plans"),
)

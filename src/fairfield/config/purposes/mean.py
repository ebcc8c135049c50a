"""How many samples, of what size, for the mean of this area? This is the sample size."""

from fairfield.config.purpose import PLANNING_TABLES, VARIOGRAM_TABLES, Purpose

PURPOSE = Purpose(
    "mean",
    needs=("survey_designs", "sample_places"),
    shows=VARIOGRAM_TABLES,
    released=PLANNING_TABLES,
    answer="fairfield.reports.survey_answer:mean_answer",
    answered_in="survey_plan",
    page="fairfield.reports.survey_pages:MEAN",
    is_default=lambda dataset, sections: dataset.layout in ("points", "events"),
    rank=8,
    survey="fairfield.stages.sampling_design:plan_mean",
    survey_reads=("events", "point_models", "structures", "scale_triplet"),
)

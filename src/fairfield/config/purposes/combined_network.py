"""The combined analysis, for a network whose treatments are factors or rates and not entries."""

from dataclasses import replace

from fairfield.config.purposes import combined_trials, multi_environment

# Only the data show rates, so a series takes this form when its trials have been read.
PURPOSE = replace(
    combined_trials.PURPOSE,
    name="combined_network",
    released=multi_environment.PURPOSE.needs,
    answer="fairfield.reports.comparison_answer:combined_answer",
    asked_as="multi_environment",
    is_the_form_for=lambda dataset: False,
)

"""A dataset's answer, of the kind that its purpose asks for."""

from fairfield.reporting.trial_answer import TrialAnswer, trial_answer
from fairfield.results.tables import Tables

Answer = TrialAnswer


def answer_of(tables: Tables) -> Answer:
    return trial_answer(tables)

"""A dataset's answer, of the kind that its purpose asks for."""

from fairfield.field import Purpose
from fairfield.reporting.survey_answer import MapAnswer, MeanAnswer, map_answer, mean_answer
from fairfield.reporting.trial_answer import TrialAnswer, trial_answer
from fairfield.results.tables import Tables

Answer = TrialAnswer | MeanAnswer | MapAnswer


def answer_of(tables: Tables) -> Answer:
    if tables.purpose == Purpose.TRIAL:
        return trial_answer(tables)
    return mean_answer(tables) if tables.purpose == Purpose.MEAN else map_answer(tables)

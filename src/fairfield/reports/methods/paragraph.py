"""A dataset's Methods paragraph, as a section of its page and as files."""

import platform
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from fairfield import __version__
from fairfield.reports.methods import data, surveys, trials, variogram
from fairfield.reports.methods.context import Done, Settings
from fairfield.reports.methods.references import Citations
from fairfield.storage.tables import Tables

# In the order of the analysis. Each says nothing of what was not done.
_PARTS = (
    data.of_the_data,
    trials.of_a_harvest,
    trials.of_a_network,
    trials.of_past_trials,
    variogram.of_the_variogram,
    trials.of_a_plan,
    surveys.of_an_estimate,
    surveys.of_a_map,
    surveys.of_a_survey_plan,
)


class Methods(NamedTuple):
    paragraph: str
    references: list[str]
    bibtex: str

    @property
    def files(self) -> dict[str, bytes]:
        text = "\n\n".join(
            [self.paragraph, *["References"] * bool(self.references), *self.references]
        )
        return {"methods.txt": f"{text}\n".encode(), "references.bib": self.bibtex.encode()}


def methods_of(tables: Tables, settings: Settings) -> Methods:
    done = Done(tables, settings, Citations())
    sentences = [sentence for part in _PARTS for sentence in part(done)]
    seed = "" if settings.seed is None else f", with the random seed {settings.seed}"
    sentences.append(
        f"The analysis was made with fairfield {__version__} (Python {platform.python_version()}, "
        f"NumPy {np.__version__}, SciPy {scipy.__version__}, pandas {pd.__version__}){seed}."
    )
    return Methods(
        " ".join(sentences), [work.in_a_list for work in done.cite.works], done.cite.bibtex
    )

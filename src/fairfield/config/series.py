"""One series of values, with every setting resolved: the unit of work of the pipeline."""

from fairfield.config.hypotheses import Hypothesis
from fairfield.config.sections import Stages
from fairfield.config.source import Source


class Series(Stages):
    """``source`` names one value column and has no ``split_by``. ``checksum`` is its file's."""

    source: Source
    checksum: str | None = None
    hypotheses: dict[str, Hypothesis]
    seed: int

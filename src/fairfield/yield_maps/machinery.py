"""The combine and the applicator of a field, as far as they limit a trial's strips."""

from dataclasses import dataclass

import pandas as pd

from fairfield.shared.field import Field
from fairfield.shared.results import Row


@dataclass(frozen=True)
class Machinery(Row):
    """The combine smooths the yield over the ``shortest_strip``, which runs along y.

    A unit holds ``swaths`` whole passes of the combine, each a ``swath`` wide, and whole passes
    of the applicator's ``boom``. The defaults are for a field that is not planned in strips.
    """

    shortest_strip: float = 0.0
    swaths: int = 1
    swath: float = 0.0
    boom: float = 0.0

    @property
    def in_strips(self) -> bool:
        return self.shortest_strip > 0


def field_table(field: Field, machinery: Machinery) -> pd.DataFrame:
    """Return the table `field`, which stores both, with its columns in their released order."""
    row = field.to_columns()
    order, at = list(row), list(row).index("guessed_cv")
    order[at : at + 1] = ["shortest_strip", "swaths", "guessed_cv", "swath", "boom"]
    return pd.DataFrame([row | machinery.columns()], columns=order)

"""What the designs with fewer than two replications share: the whole trial is one tile."""

import numpy as np
from numpy.typing import ArrayLike

from fairfield.shared.arrays import Floats
from fairfield.trials.brief import Brief
from fairfield.trials.design import Design


class InOneTile(Design):
    def tile_count(self, replications: ArrayLike, brief: Brief) -> np.ndarray:
        return np.ones(np.shape(replications), int)

    def error_df(self, replications: ArrayLike, treatments: int) -> Floats:
        """Return the error degrees of freedom.

        ``replications`` is the number of plots over that of treatments, checks included.
        """
        return np.maximum(0.75 * (np.atleast_1d(replications) - 1.0) * treatments, 1)

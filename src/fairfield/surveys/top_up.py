"""A second round of sampling: the margin of error so far, and the further samples needed."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from fairfield.shared.arrays import Floats
from fairfield.surveys.kriged_mean import effective_df
from fairfield.surveys.places import Sampler
from fairfield.surveys.precision import population_size
from fairfield.surveys.request import Request, Scheme
from fairfield.surveys.weighting import MeanKriging

_MAX_STRATA = 1500
_GROWTH = 1.03


class TopUp(NamedTuple):
    """A second round. ``standard_error`` and ``margin`` include the further ``places``."""

    margin_so_far: float
    places: Floats
    standard_error: float
    margin: float


def top_up(
    kriging: MeanKriging,
    taken: Floats,
    request: Request,
    inflation: float,
    draws: np.random.Generator,
) -> TopUp:
    """Add samples until the margin is met, one in each empty stratum of ever finer strata."""

    def errors(places: Floats, factor: float) -> tuple[float, float]:
        weights, variance = kriging.weights_and_variance(places)
        error = (factor * variance) ** 0.5
        return error, error * stdtrit(effective_df(weights), (1 + request.confidence) / 2)

    so_far = errors(taken, 1.0)
    found = TopUp(so_far[1], np.empty((0, 2)), *so_far)
    most = int(min(max(_MAX_STRATA, 2 * len(taken)), population_size(kriging.area, kriging.unit)))
    parts = len(taken) // 2
    while found.margin > request.margin and parts < most:
        # Spreading gains more than the number of samples alone would, so go half of that way.
        parts = min(int(parts * max(found.margin / request.margin, _GROWTH)) + 1, most)
        more = _in_empty_parts(kriging, taken, parts, draws)
        found = TopUp(so_far[1], more, *errors(np.vstack([taken, more]), inflation))
    return found


def _in_empty_parts(
    kriging: MeanKriging, taken: Floats, parts: int, draws: np.random.Generator
) -> Floats:
    sampler = Sampler(kriging.area, Scheme.STRATIFIED, kriging.unit, parts)
    return np.delete(sampler.draw(draws), sampler.strata_of(taken), axis=0)

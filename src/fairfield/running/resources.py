"""What to ask of a cluster for a job. Each retry asks for twice as much."""

import math

from fairfield.config.studies import Study

_BASE_MB = 1000
# The most that any stage holds for each cell of a grid or each point, with a margin.
_BYTES_A_VALUE = 400
_PAIRS_A_MINUTE = 5e9
_VALUES_A_MINUTE = 5e6


def memory_mb(values: int, attempt: int) -> int:
    return math.ceil(_BASE_MB + values * _BYTES_A_VALUE / 1e6) * 2 ** (attempt - 1)


def threads(values: int, scattered: bool) -> int:
    """Only the loop over the pairs of many scattered points gains from threads."""
    return min(1 + values // 10_000, 8) if scattered else 1


def minutes(values: int, pairwise: bool, by_likelihood: bool, attempt: int) -> int:
    work = 1 + values / _VALUES_A_MINUTE + 30 * by_likelihood
    work += pairwise * values**2 / 2 / _PAIRS_A_MINUTE / threads(values, True)
    return math.ceil(work) * 2 ** (attempt - 1)


def study_memory_mb(study: Study, attempt: int) -> int:
    cases = (len(study.extents) + len(study.supports)) * len(study.samples) * len(study.sampling)
    return memory_mb(max(max(study.samples) ** 2, 7 * cases * study.realizations), attempt)


def study_minutes(seconds_of_work: float, attempt: int) -> int:
    return math.ceil(5 + seconds_of_work / 15) * 2 ** (attempt - 1)

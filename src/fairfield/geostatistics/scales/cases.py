"""The work of a scale-triplet study, cut into batches and divided among jobs.

A batch is some realizations at one set of places. Its size and its random numbers follow from the
study alone, so the results are the same however the batches are divided.
"""

import math
from collections.abc import Iterable
from itertools import accumulate, product
from typing import NamedTuple

_SECONDS_A_JOB = 60


class Batch(NamedTuple):
    analysis: str
    sampling: str
    samples: int
    extent: float
    support: float
    first: int
    realizations: int


def batches(
    scales: Iterable[tuple[str, float, float]],
    samplings: Iterable[str],
    counts: Iterable[int],
    realizations: int,
) -> list[Batch]:
    """List the batches of a study. Each of ``scales`` is (what is varied, extent, support)."""
    found = []
    for (analysis, extent, support), sampling, samples in product(scales, samplings, counts):
        # Random places are drawn anew for each batch. Many places differ little from draw to draw.
        size = 1000 if sampling == "gridded" else max(samples // 4, 10)
        case = (analysis, sampling, samples, extent, support)
        for first in range(0, realizations, size):
            found.append(Batch(*case, first, min(size, realizations - first)))
    return list(dict.fromkeys(found))


def seconds_for(batch: Batch) -> float:
    """Estimate roughly how long a batch takes on one core."""
    return 0.05 + batch.realizations / 1000 + 8 * (batch.samples / 1024) ** 3


def split_into_jobs(work: list[Batch], jobs: int | None) -> list[list[Batch]]:
    """Divide the batches into consecutive runs of about equal cost."""
    seconds = list(map(seconds_for, work))
    total = sum(seconds)
    count = jobs or math.ceil(total / _SECONDS_A_JOB)
    dealt: dict[int, list[Batch]] = {}
    for batch, end, own in zip(work, accumulate(seconds), seconds, strict=True):
        dealt.setdefault(int((end - own / 2) / total * count), []).append(batch)
    return list(dealt.values())

"""The work of a scale-triplet study, cut into batches and dealt out to jobs.

A batch is some realizations at one set of places. Its size and its random numbers follow from the
study alone, so the results are the same however the batches are dealt.
"""

import math
from itertools import accumulate, product
from typing import NamedTuple

from fairfield.config.studies import Study

_SECONDS_A_JOB = 60


class Batch(NamedTuple):
    analysis: str
    sampling: str
    samples: int
    extent: float
    support: float
    first: int
    realizations: int


def batches(study: Study) -> list[Batch]:
    scales = [("extent", float(extent), 0.0) for extent in study.extents]
    scales += [("support", float(study.support_extent), float(side)) for side in study.supports]
    found = []
    for (analysis, extent, support), sampling, samples in product(
        scales, study.sampling, study.samples
    ):
        # Random places are drawn anew for each batch. Many places differ little from draw to draw.
        size = 1000 if sampling == "gridded" else max(samples // 4, 10)
        found += [
            Batch(
                analysis,
                sampling,
                samples,
                extent,
                support,
                first,
                min(size, study.realizations - first),
            )
            for first in range(0, study.realizations, size)
        ]
    return list(dict.fromkeys(found))


def seconds_for(batch: Batch) -> float:
    """Roughly, on one core."""
    return 0.05 + batch.realizations / 1000 + 8 * (batch.samples / 1024) ** 3


def jobs(study: Study) -> list[list[Batch]]:
    """Runs of batches, of about equal cost."""
    work = batches(study)
    seconds = list(map(seconds_for, work))
    total = sum(seconds)
    count = study.jobs or math.ceil(total / _SECONDS_A_JOB)
    dealt: dict[int, list[Batch]] = {}
    for batch, end, own in zip(work, accumulate(seconds), seconds, strict=True):
        dealt.setdefault(int((end - own / 2) / total * count), []).append(batch)
    return list(dealt.values())

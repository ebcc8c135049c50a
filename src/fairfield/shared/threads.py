"""Work shared among threads, with results that do not depend on how many there are."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Part = TypeVar("Part")
Returned = TypeVar("Returned")


def in_threads(
    work: Callable[[Part], Returned], parts: Iterable[Part], threads: int
) -> list[Returned]:
    """Apply ``work`` to each part in threads, and return the results in order.

    >>> in_threads(abs, [-1, 2], threads=2)
    [1, 2]
    """
    if threads == 1:
        return list(map(work, parts))
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, parts))


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1

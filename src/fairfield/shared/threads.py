"""Work shared among threads, with results that do not depend on how many there are."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import cache
from typing import Any, TypeVar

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


def one_blas_thread() -> AbstractContextManager:
    """Keep BLAS to one thread, as in a job. Threads change the order of its sums."""
    return _thread_pools().limit(limits=1, user_api="blas")


@cache
def _thread_pools() -> Any:
    # SciPy's BLAS must be loaded before threadpoolctl looks for it.
    import scipy.linalg  # noqa: F401
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1

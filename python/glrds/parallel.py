"""Threads for independent work. No result depends on how many there are."""

import functools
import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from .errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_USUAL_THREADS = 8  # More would only wait for Python's own lock.


def thread_count() -> int:
    """GLRDS_THREADS, or else the cores that this process may use."""
    if given := os.environ.get("GLRDS_THREADS", "").strip():
        if not (given.isascii() and given.isdigit() and 1 <= int(given) <= 256):
            raise InputError(f"GLRDS_THREADS must be a whole number from 1 to 256, not {given!r}")
        return int(given)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_USUAL_THREADS)


@functools.cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """One for each process, because threads do not survive a fork."""
    return ThreadPoolExecutor(threads, "glrds")


def in_parallel(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """[work(item) for item in items]. `work` must not call this function itself."""
    items, threads = list(items), thread_count()
    if threads == 1 or len(items) < 2:
        return [work(item) for item in items]
    waiting = enumerate(items)

    def work_through() -> dict[int, Result]:
        return {index: work(item) for index, item in waiting}

    # The caller works too: waking a thread for each item costs as much as a short one takes.
    helpers = [_pool(threads - 1, os.getpid()).submit(work_through) for _ in range(threads - 1)]
    results = work_through()
    for helper in helpers:
        results |= helper.result()
    return [results[index] for index in range(len(items))]

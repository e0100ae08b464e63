"""Shares the slabs of a large file among the cores. NumPy and Arrow let threads run at once."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

_MOST_THREADS = 4
_Answer = TypeVar("_Answer")


def in_threads(job: Callable[[int], _Answer], starts: Sequence[int]) -> list[_Answer]:
    """`job` of each of `starts`, in their order."""
    threads = min(os.cpu_count() or 1, _MOST_THREADS, len(starts))
    if threads < 2:
        return list(map(job, starts))
    with ThreadPoolExecutor(threads) as pool:
        context = copy_context()  # errors are worded for the caller
        return list(pool.map(lambda start: context.copy().run(job, start), starts))

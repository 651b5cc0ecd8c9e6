"""How work is spread over the cores.

Kernels release the interpreter lock and run on plain threads. Numba's own `parallel=True` is avoided: its
fallback thread pool aborts the process when two Prefect tasks enter it at once.
"""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numba

T = TypeVar("T")
R = TypeVar("R")


def thread_count() -> int:
    """The cores this process may use, unless `NUMBA_NUM_THREADS` says otherwise."""
    return numba.config.NUMBA_NUM_THREADS


def map_threads(function: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """`function` of each item, in order, on all cores."""
    with ThreadPoolExecutor(thread_count()) as pool:
        return list(pool.map(function, items))

"""How kernels are compiled and spread over the cores.

Kernels release the interpreter lock and run on plain threads. Numba's own `parallel=True` is avoided: its
fallback thread pool aborts the process when two Prefect tasks enter it at once.

Numba's disk cache watches only the file that a kernel is defined in. After editing a kernel that is called
from another file, delete the `__pycache__` folder of the caller.
"""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numba

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")
R = TypeVar("R")


def kernel(function: F) -> F:
    """Compile on first use and cache on disk. Division follows IEEE rules, as in NumPy."""
    return numba.njit(cache=True, nogil=True, error_model="numpy")(function)


def inlined(function: F) -> F:
    """A kernel that is compiled into its callers, which spares counting references to its arrays."""
    return numba.njit(cache=True, nogil=True, error_model="numpy", inline="always")(function)


def thread_count() -> int:
    """The cores this process may use, unless `NUMBA_NUM_THREADS` says otherwise."""
    return numba.config.NUMBA_NUM_THREADS


def map_threads(function: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """`function` of each item, in order, on all cores."""
    with ThreadPoolExecutor(thread_count()) as pool:
        return list(pool.map(function, items))

"""How kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile on first use and cache on disk. Division follows IEEE rules, as in NumPy."""
    return numba.njit(cache=True, nogil=True, error_model="numpy")(function)


def inlined(function: F) -> F:
    """A kernel that is compiled into its callers, which spares counting references to its arrays."""
    return numba.njit(cache=True, nogil=True, error_model="numpy", inline="always")(function)

"""Kernels give what NumPy gives, and neither leak an array nor free it early, whether they count or not."""

import sys
from typing import NamedTuple

import numba
import numpy as np
import pytest
from numba.core.runtime import _nrt_python, rtsys

from vnbgeo.runtime.kernels import inlined, kernel

pytestmark = pytest.mark.slow


class Held(NamedTuple):
    values: np.ndarray
    order: np.ndarray


@kernel
def total(values):
    result = 0.0
    for value in values:
        result += value
    return result


@inlined
def tail(values):
    return values[1:]


@kernel
def factorial(n):
    return 1 if n < 2 else n * factorial(n - 1)


@inlined
def applied(function, values):
    return function(values)


@kernel
def with_views(held):
    values, order = held
    for step in range(3):
        values = Held(values[1:], order).values
        values[step:] = values[0] + len(order)
    return total(values[::2]) + factorial(4) + applied(total, values)


@kernel
def with_a_copy(held):
    return total(held.values[held.order])


@kernel
def with_a_callees_result(held):
    return total(tail(held.values))


@kernel
def with_overlapping_slices(held):
    held.values[1:] = held.values[:-1]
    return total(held.values)


@kernel
def with_a_list(held):
    kept = [held.values]
    return total(kept[0])


@pytest.mark.parametrize(
    ("function", "counts"),
    [
        (with_views, False),
        (with_a_copy, True),
        (with_a_callees_result, True),
        (with_overlapping_slices, True),
        (with_a_list, True),
    ],
)
def test_only_a_kernel_that_borrows_goes_without_counting(function, counts):
    def held():
        return Held(np.arange(8.0) ** 2, np.array([5, 1, 1]))

    expected, given = function.py_func(held()), held()
    references = sys.getrefcount(given.values)
    _nrt_python.memsys_enable_stats()
    try:
        result = function(given)
        stats = rtsys.get_allocation_stats()
    finally:
        _nrt_python.memsys_disable_stats()
    assert result == expected
    assert (stats.alloc, references) == (stats.free, sys.getrefcount(given.values))

    callee = numba.typeof(function).dispatcher
    callee.compile(function.signatures[0])
    assert ("NRT_decref" in callee.inspect_llvm(function.signatures[0])) == counts


@kernel
def shout(number):
    print("number", number)
    if number < 0:
        raise ValueError("negative")


@kernel
def relay(number):
    shout(number)


def test_a_callee_can_print_and_raise(capsys):
    with pytest.raises(ValueError, match="negative"):
        relay(-3)
    assert capsys.readouterr().out == "number -3\n"

"""Whole, independent solves: one after another in this process, or wherever a flow sends them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

T = TypeVar("T")
R = TypeVar("R")
Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], Iterator[Any]]

_mapper: ContextVar[Mapper] = ContextVar("solve_mapper", default=map)


def map_solves(solve: Callable[[T], R], jobs: Sequence[T]) -> Iterator[R]:
    """The result of each job, in order.

    `solve`, the jobs and the results may travel to another machine, and a job may run twice. So all must be
    picklable, and a result must depend on nothing but its job.
    """
    return _mapper.get()(solve, jobs)


@contextmanager
def solving_with(mapper: Mapper) -> Iterator[None]:
    token = _mapper.set(mapper)
    try:
        yield
    finally:
        _mapper.reset(token)

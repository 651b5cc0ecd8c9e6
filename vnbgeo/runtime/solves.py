"""Whole, independent solves: one after another in this process, or wherever a flow sends them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple, TypeVar

T = TypeVar("T")
R = TypeVar("R")
Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], Iterator[Any]]


class Solvers(NamedTuple):
    map: Mapper
    at_once: int


_IN_PROCESS = Solvers(map, 1)
_solvers: ContextVar[Solvers] = ContextVar("solvers", default=_IN_PROCESS)


def map_solves(solve: Callable[[T], R], jobs: Sequence[T]) -> Iterator[R]:
    """The result of each job, in order.

    `solve`, the jobs and the results may travel to another machine, and a job may run twice. So all must be
    picklable, and a result must depend on nothing but its job.
    """
    return _solvers.get().map(solve, jobs)


def perform(solve: Callable[[], R]) -> R:
    """What a worker is asked to run. It lives here so that a worker need not load the flows."""
    return solve()


def turns(jobs: int) -> int:
    """How many of that many jobs run one after another. A time limit is shared among these."""
    return -(-jobs // _solvers.get().at_once)


@contextmanager
def solving_with(solvers: Solvers) -> Iterator[None]:
    token = _solvers.set(solvers)
    try:
        yield
    finally:
        _solvers.reset(token)

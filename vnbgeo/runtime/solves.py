"""Whole, independent solves: one after another in this process, or wherever a flow sends them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from itertools import chain, islice
from typing import Any, NamedTuple, TypeVar

from vnbgeo.runtime.threads import map_threads, thread_count

T = TypeVar("T")
R = TypeVar("R")
Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], Iterator[Any]]


class Solvers(NamedTuple):
    map: Mapper
    at_once: int


_BATCHES_PER_TASK = 10  # more spend less time on starting tasks, and share the work less evenly
_MOST_TASKS = 32  # at once: more keep more workers busy, and more batches in memory
_IN_PROCESS = Solvers(map, 1)
_solvers: ContextVar[Solvers] = ContextVar("solvers", default=_IN_PROCESS)


def map_solves(solve: Callable[[T], R], jobs: Sequence[T]) -> Iterator[R]:
    """The result of each job, in order.

    `solve`, the jobs and the results may travel to another machine, and a job may run twice. So all must be
    picklable, and a result must depend on nothing but its job.
    """
    return _solvers.get().map(solve, jobs)


def map_short_solves(solve: Callable[[T], R], jobs: Sequence[T]) -> Iterator[R]:
    """As `map_solves`, for solves of a few seconds on one core. In this process they share the cores."""
    if _solvers.get() is not _IN_PROCESS:
        return map_solves(solve, jobs)
    count = thread_count()
    return chain.from_iterable(map_threads(solve, jobs[at : at + count]) for at in range(0, len(jobs), count))


def map_batches(work: Callable[[T], R], batches: Iterable[T]) -> Iterator[R]:
    """As `map_solves`, for any number of jobs that each take a fraction of a second.

    Workers get several in one task. If there are only enough for one, they are done here.
    """
    solvers, waiting = _solvers.get(), iter(batches)
    if solvers is _IN_PROCESS:
        yield from map(work, waiting)
        return
    tasks = iter(lambda: list(islice(waiting, _BATCHES_PER_TASK)), [])
    while now := list(islice(tasks, min(_MOST_TASKS, 4 * solvers.at_once))):
        yield from chain.from_iterable((solvers.map if len(now) > 1 else map)(partial(_each, work), now))


def _each(work: Callable[[T], R], batches: list[T]) -> list[R]:
    return [work(batch) for batch in batches]


def perform(solve: Callable[[], R]) -> R:
    """What a worker is asked to run. It lives here so that a worker need not load the flows."""
    return solve()


def turns(jobs: int) -> int:
    """How many of that many jobs run one after another. A time limit is shared among these."""
    return -(-jobs // _solvers.get().at_once)


def short_turns(jobs: int) -> int:
    """As `turns`, for `map_short_solves`."""
    return -(-jobs // thread_count()) if _solvers.get() is _IN_PROCESS else turns(jobs)


@contextmanager
def solving_with(solvers: Solvers) -> Iterator[None]:
    token = _solvers.set(solvers)
    try:
        yield
    finally:
        _solvers.reset(token)

"""Sends whole solves to a Dask cluster: pieces of a map, restarts, frontier points and batches.

A job carries all its arrays and returns its result, so workers need no shared disk and never see the store.
If a worker dies, Dask runs its job on another, and a job's result depends on nothing but the job.
"""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import copy_context
from functools import partial
from importlib import import_module
from typing import Any
from urllib.parse import urlsplit

from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.settings import get_current_settings

from vnbgeo.errors import InputError, VnbgeoError
from vnbgeo.runtime.solves import Solvers, perform, solving_with

_PATIENCE_S = 30
_LOOPBACK = ("127.0.0.1", "::1", "localhost")


@contextmanager
def on_cluster(scheduler: str | None) -> Iterator[None]:
    """Within the block, solves run on that scheduler's workers. With none, they stay in this process."""
    if scheduler is None:
        yield
        return
    try:
        from prefect_dask import DaskTaskRunner
    except ImportError:
        raise InputError("dask.scheduler needs the `dask` extra: install vnbgeo with [dask]") from None

    with DaskTaskRunner(address=scheduler, client_kwargs={"timeout": _PATIENCE_S}) as runner:
        try:
            client = runner.client
            client.wait_for_workers(1, timeout=_PATIENCE_S)
        except (OSError, ValueError) as error:
            raise VnbgeoError(f"no Dask scheduler with a worker answers at {scheduler}: {error}") from None
        client.run(_silence_telemetry)
        task = Task(perform, name="solve", cache_policy=NO_CACHE, persist_result=False)
        runs = task if _workers_reach_prefect(scheduler) else perform
        # Submitted from within a step's task, a solve would take that task and all its data along.
        in_flow = copy_context()

        def map_on_workers(solve: Callable[[Any], Any], jobs: Sequence[Any]) -> Iterator[Any]:
            # As a partial, the job's arrays are hidden from Prefect, which would walk them.
            with warnings.catch_warnings():
                # Dask advises to scatter large data instead, but that would be lost with its worker.
                warnings.filterwarnings("ignore", "Sending large graph")
                futures = [in_flow.run(client.submit, runs, partial(solve, job), pure=False) for job in jobs]
            try:
                for future in futures:
                    yield future.result()
            finally:
                client.cancel(futures)

        with solving_with(Solvers(map_on_workers, sum(client.nthreads().values()) or 1)):
            yield


def _silence_telemetry() -> None:
    """On a worker, before a task can import Prefect there."""
    import_module("vnbgeo.flows")


def _workers_reach_prefect(scheduler: str) -> bool:
    """If so, each solve is a task run of its own. A server on loopback is out of other machines' reach."""
    api = get_current_settings().api.url
    return bool(api) and (_is_loopback(scheduler) or not _is_loopback(str(api)))


def _is_loopback(address: str) -> bool:
    return urlsplit(address if "//" in address else f"//{address}").hostname in _LOOPBACK

"""Makes each step of a run a Prefect task."""

from collections.abc import Callable
from typing import TypeVar

from prefect import Task, get_client
from prefect.cache_policies import NO_CACHE
from prefect.runtime import flow_run
from prefect.settings import get_current_settings

from vnbgeo.errors import VnbgeoError
from vnbgeo.steps.run import Executor

T = TypeVar("T")


class TaskExecutor(Executor):
    def __init__(self) -> None:
        self.flow_run = flow_run.id

    def call(self, step: str, work: Callable[[], T]) -> T:
        # The work goes in and its result comes out by closure, so Prefect has no arrays to walk or hash.
        results: list[T] = []

        def run_step() -> None:
            results.append(work())

        Task(run_step, name=step, task_run_name=step, cache_policy=NO_CACHE, persist_result=False)()
        return results[-1]


def api_is_configured() -> bool:
    return bool(get_current_settings().api.url)


def connect() -> None:
    """Reach the configured API, or start the temporary server."""
    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            raise VnbgeoError(
                f"the Prefect API at {client.api_url} does not answer ({error}); start it or use --no-prefect"
            )

"""Makes each step of a run a Prefect task."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import asdict
from typing import TypeVar

import httpx
from prefect import Task, get_client
from prefect.cache_policies import NO_CACHE
from prefect.events import emit_event
from prefect.runtime import flow_run
from prefect.settings import PREFECT_SERVER_REGISTER_BLOCKS_ON_START, get_current_settings, temporary_settings

from vnbgeo.errors import VnbgeoError, is_passing
from vnbgeo.files.writing import file_stem
from vnbgeo.jobs.run import Executor
from vnbgeo.results import Alert, Drift
from vnbgeo.study import Study

from .cluster import on_cluster

T = TypeVar("T")

RETRY_DELAYS_S = [2.0, 10.0, 60.0]


class TaskExecutor(Executor):
    def __init__(self) -> None:
        self.flow_run = flow_run.id

    def call(self, step: str, work: Callable[[], T]) -> T:
        # The work goes in and its result comes out by closure, so Prefect has no arrays to walk or hash.
        results: list[T] = []

        def run_step() -> None:
            results.append(work())

        Task(
            run_step,
            name=step,
            task_run_name=step,
            cache_policy=NO_CACHE,
            persist_result=False,
            retries=len(RETRY_DELAYS_S),
            retry_delay_seconds=RETRY_DELAYS_S,
            retry_condition_fn=lambda task, task_run, state: _may_pass(state.data),
        )()
        return results[-1]

    def solving(self, study: Study) -> AbstractContextManager[None]:
        return on_cluster(study.dask.scheduler)

    def announce(self, study: str, notice: Drift | Alert) -> None:
        resource = {"prefect.resource.id": f"vnbgeo.study.{file_stem(study)}", "prefect.resource.name": study}
        kind = "drift" if isinstance(notice, Drift) else "alert"
        emit_event(f"vnbgeo.{kind}.{notice.cause}", resource, payload=asdict(notice))


def _may_pass(outcome: object) -> bool:
    return isinstance(outcome, BaseException) and is_passing(outcome)


def api_is_configured() -> bool:
    return bool(get_current_settings().api.url)


def connect() -> None:
    """Reach the configured API, or start the temporary server. /health would answer without a key."""
    # The flows use no blocks, and registering them takes a quarter of a temporary server's first start.
    with temporary_settings(set_defaults={PREFECT_SERVER_REGISTER_BLOCKS_ON_START: False}):
        client = get_client(sync_client=True)
    api = f"the Prefect API at {client.api_url.copy_with(userinfo=b'')}"
    try:
        with client:
            if error := client.api_healthcheck():
                raise VnbgeoError(f"{api} does not answer ({error}); start it or use --no-prefect")
            client.read_flows(limit=1)
    except httpx.HTTPStatusError as error:
        status = error.response.status_code
        remedy = "PREFECT_API_KEY or PREFECT_API_AUTH_STRING" if status in (401, 403) else "PREFECT_API_URL"
        raise VnbgeoError(
            f"{api} refuses us ({status} {error.response.reason_phrase}); check {remedy}"
        ) from None

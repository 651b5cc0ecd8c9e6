"""Runs a study's schedule as Prefect deployments, on the configured API or on a server of its own."""

import asyncio
import logging
import sys
from collections.abc import Callable
from contextlib import nullcontext, redirect_stdout, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from uuid import UUID

from prefect import get_client
from prefect.exceptions import TerminationSignal
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.server.schemas.schedules import CronSchedule
from prefect.settings import get_current_settings
from prefect.types.entrypoint import EntrypointType

from vnbgeo.files.fingerprint import fingerprint
from vnbgeo.files.writing import file_stem
from vnbgeo.jobs.in_force import in_force
from vnbgeo.jobs.reselect import last_considered
from vnbgeo.results import Serving
from vnbgeo.store import Store
from vnbgeo.study import Study

from .jobs import reselect_flow, slice_flow
from .local_server import local_server
from .tasks import api_is_configured, connect

_log = logging.getLogger(__name__)

# Between looks for a selection that is overdue. One that keeps failing is tried this often.
_MAKE_UP_INTERVAL_S = 3600


def serve(
    path: Path,
    study: Study,
    store: Store,
    overrides: dict[str, Any],
    port: int | None,
    ready: Callable[[Serving], None],
) -> None:
    """Returns at Ctrl-C or SIGTERM. The study file is read anew for each run; its schedule, only here."""
    parameters: dict[str, Any] = {
        "study": str(path),
        "store": str(store.layout.folder),
        "overrides": overrides,
    }
    with nullcontext(lambda: True) if api_is_configured() else local_server(store, port) as server_is_up:
        connect()
        if in_force(store, study) is None:
            reselect_flow(**parameters)
        runner, name = Runner(), _deployment_name(study.name)
        deployed: dict[str, Any] = {}
        for flow, cron in ((slice_flow, study.schedule.slicing), (reselect_flow, study.schedule.selection)):
            if cron:
                deployment: Any = flow.to_deployment(
                    name,
                    schedule=Cron(cron, timezone=study.schedule.timezone),
                    parameters=parameters,
                    concurrency_limit=None,  # which removes the one that an earlier release has set
                    entrypoint_type=EntrypointType.MODULE_PATH,
                )
                deployed[flow.name] = runner.add_deployment(deployment)
        settings = get_current_settings()
        api_url = str(settings.api.url)
        names = [f"{flow}/{name}" for flow in deployed]
        ready(Serving(study.name, api_url, settings.ui_url or api_url.removesuffix("/api"), names))

        async def run() -> None:
            running = asyncio.current_task()
            assert running is not None
            watches = [asyncio.create_task(_stop_with_server(runner, running, server_is_up))]
            if selection_id := deployed.get(reselect_flow.name):
                watches.append(asyncio.create_task(_make_up_selections(study, store, selection_id)))
            await runner.start()

        # Prefect prints its troubles, and standard output is for results alone.
        with (
            suppress(KeyboardInterrupt, TerminationSignal, asyncio.CancelledError),
            redirect_stdout(sys.stderr),
        ):
            asyncio.run(run())


def _deployment_name(study: str) -> str:
    """Prefect forbids some characters. Two studies must not end up with one name."""
    stem = file_stem(study)
    return stem if stem == study else f"{stem}-{fingerprint(study)[:6]}"


async def _stop_with_server(
    runner: Runner, running: "asyncio.Task[Any]", server_is_up: Callable[[], bool]
) -> None:
    """Without a server nothing is scheduled, so stop, and let whatever supervises us start both again.

    Each step of the runner's own shutdown would wait a minute for the server, so we cut every one short.
    """
    while server_is_up():
        await asyncio.sleep(1)
    runner.pause_on_shutdown = False
    while running.cancel():
        await asyncio.sleep(1)


async def _make_up_selections(study: Study, store: Store, deployment_id: UUID) -> None:
    """Slicing needs none of this: its next run does whatever is left."""
    while True:
        try:
            if await selection_is_overdue(study, store):
                async with get_client() as client:
                    await client.create_flow_run_from_deployment(deployment_id, tags=["overdue"])
        except Exception:
            _log.exception("Could not make up for a missed selection; trying again in an hour.")
        await asyncio.sleep(_MAKE_UP_INTERVAL_S)


async def selection_is_overdue(study: Study, store: Store) -> bool:
    """Whether one has fallen due since the last that came to an end, as while `serve` was stopped."""
    last = await asyncio.to_thread(last_considered, study, store)
    if last is None or study.schedule.selection is None:
        return False
    schedule = CronSchedule(cron=study.schedule.selection, timezone=study.schedule.timezone)
    return bool(await schedule.get_dates(n=1, start=last, end=datetime.now(UTC)))

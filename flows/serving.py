"""Runs a study's schedule as Prefect deployments, on the configured API or on a server of its own."""

import ctypes
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

import httpx
from prefect import serve as serve_deployments
from prefect.client.schemas.objects import ConcurrencyLimitConfig, ConcurrencyLimitStrategy
from prefect.schedules import Cron
from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings
from prefect.types.entrypoint import EntrypointType

from vnbgeo.errors import VnbgeoError
from vnbgeo.files.writing import file_stem
from vnbgeo.jobs.in_force import in_force
from vnbgeo.results import Serving
from vnbgeo.runtime.ports import HOST, free_port
from vnbgeo.store import Store
from vnbgeo.store.commit import fingerprint
from vnbgeo.study import Study

from .jobs import reselect_flow, slice_flow
from .tasks import api_is_configured, connect

_USUAL_PORT = 4200
_STARTUP_S, _SHUTDOWN_S = 180, 20
_PR_SET_PDEATHSIG = 1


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
    with nullcontext() if api_is_configured() else _local_server(store, port):
        connect()
        if in_force(store, study) is None:
            reselect_flow(**parameters)
        # A run that finds another under way is dropped: the next one does whatever is left.
        one_at_a_time = ConcurrencyLimitConfig(
            limit=1, collision_strategy=ConcurrencyLimitStrategy.CANCEL_NEW
        )
        crons = ((slice_flow, study.schedule.slicing), (reselect_flow, study.schedule.selection))
        deployments: list[Any] = [
            flow.to_deployment(
                _deployment_name(study.name),
                schedule=Cron(cron, timezone=study.schedule.timezone),
                parameters=parameters,
                concurrency_limit=one_at_a_time,
                entrypoint_type=EntrypointType.MODULE_PATH,
            )
            for flow, cron in crons
            if cron
        ]
        settings = get_current_settings()
        api_url = str(settings.api.url)
        names = [f"{each.flow_name}/{each.name}" for each in deployments]
        ready(Serving(study.name, api_url, settings.ui_url or api_url.removesuffix("/api"), names))
        serve_deployments(*deployments, print_starting_message=False)


def _deployment_name(study: str) -> str:
    """Prefect forbids some characters. Two studies must not end up with one name."""
    stem = file_stem(study)
    return stem if stem == study else f"{stem}-{fingerprint(study)[:6]}"


@contextmanager
def _local_server(store: Store, port: int | None) -> Iterator[None]:
    """Its database and log are in the store's folder, so that its history lasts and is its own."""
    port, home = free_port(port, _USUAL_PORT), store.layout.folder / "prefect"
    home.mkdir(parents=True, exist_ok=True)
    api_url = f"http://{HOST}:{port}/api"
    defaults = {
        "PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED": "events,flow_runs",
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    }
    own = {"PREFECT_HOME": str(home), "PREFECT_API_URL": api_url}
    command = [sys.executable, "-m", "prefect", "server", "start", "--host", HOST, "--port", str(port)]
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    with (home / "server.log").open("w") as log:
        server = subprocess.Popen(
            command,
            env=defaults | os.environ | own,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            start_new_session=True,  # it must outlast a Ctrl-C until the deployments are paused
            preexec_fn=_end_with_parent(),
        )
    try:
        _await(server, api_url, home / "server.log")
        with temporary_settings({PREFECT_API_URL: api_url}):
            yield
    finally:
        signal.signal(signal.SIGTERM, previous)
        server.terminate()
        try:
            server.wait(_SHUTDOWN_S)
        except subprocess.TimeoutExpired:
            server.kill()
            server.wait()


def _end_with_parent() -> Callable[[], None] | None:
    """On Linux the server stops even if we are killed outright."""
    if sys.platform != "linux":
        return None
    prctl = ctypes.CDLL(None).prctl
    return lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)


def _await(server: "subprocess.Popen[bytes]", api_url: str, log: Path) -> None:
    deadline = time.monotonic() + _STARTUP_S
    while server.poll() is None and time.monotonic() < deadline:
        try:
            if httpx.get(f"{api_url}/health", trust_env=False).is_success:
                return
        except httpx.TransportError:
            pass
        time.sleep(0.3)
    raise VnbgeoError(f"Prefect's server did not start; see {log}")

"""Starts and stops a Prefect server of our own, for when no API is configured."""

import ctypes
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
from prefect.settings import PREFECT_API_URL, temporary_settings

from vnbgeo.errors import VnbgeoError
from vnbgeo.runtime.ports import HOST, free_port
from vnbgeo.store import Store

_USUAL_PORT = 4200
_STARTUP_S, _SHUTDOWN_S = 180, 20
_PR_SET_PDEATHSIG = 1


@contextmanager
def local_server(store: Store, port: int | None) -> Iterator[Callable[[], bool]]:
    """Yields a function that says whether it is running. If it dies, the block ends in an error that says so.

    Its database and log are in the store's folder, so that its history lasts and is its own.
    """
    port, home = free_port(port, _USUAL_PORT), store.layout.folder / "prefect"
    home.mkdir(parents=True, exist_ok=True)
    api_url = f"http://{HOST}:{port}/api"
    defaults = {
        "PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED": "events,flow_runs",
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    }
    own = {"PREFECT_HOME": str(home), "PREFECT_API_URL": api_url}
    command = [sys.executable, "-m", "vnbgeo.flows.server", str(port)]
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(FileNotFoundError):  # it may say why we are being started again
        (home / "server.log").replace(home / "server.previous.log")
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
        try:
            with temporary_settings({PREFECT_API_URL: api_url}):
                yield lambda: server.poll() is None
        finally:
            if (status := server.poll()) is not None:
                raise VnbgeoError(f"Prefect's server has stopped, with status {status}; see {log.name}")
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

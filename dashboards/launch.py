"""Starts the dashboard's server, and stops it.

It is a process of its own, because Streamlit's settings are global and it starts only once in a process.
"""

import json
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec

from vnbgeo.errors import InputError, VnbgeoError
from vnbgeo.outputs.basemap import Basemap
from vnbgeo.runtime.ports import HOST, free_port
from vnbgeo.store import Store

_USUAL_PORT = 8501
_SHUTDOWN_S = 10


def launch(store: Store, port: int | None, ready: Callable[[str], None], basemap: Basemap | None) -> None:
    """Returns at Ctrl-C or SIGTERM. `ready` is given the URL."""
    if not (find_spec("streamlit") and find_spec("pydeck")):
        raise InputError(
            "the dashboard needs Streamlit and pydeck: install vnbgeo with its `dashboard` extra, "
            'as with pip install ".[dashboard]" in its folder'
        )
    folder = store.layout.folder
    if folder.is_file():
        raise InputError(f"{folder} is a file; the store is a folder. Give --store a folder.")
    port = free_port(port, _USUAL_PORT)
    command = [sys.executable, "-P", "-m", f"{__package__}.server", str(folder), str(port)]
    with suppress(KeyboardInterrupt), _sigterm_as_ctrl_c(), _running(command) as server:
        if server.stdin:  # not on the command line, where every account could read a key
            named = {"basemap": basemap.url, "attribution": basemap.attribution} if basemap else {}
            server.stdin.write(f"{json.dumps(named)}\n".encode())
            server.stdin.flush()
        if server.stdout and server.stdout.readline():
            ready(f"http://{HOST}:{port}")
        raise VnbgeoError(f"the dashboard's server stopped, with status {server.wait()}")


@contextmanager
def _running(command: list[str]) -> Iterator["subprocess.Popen[bytes]"]:
    """The server ends when its standard input closes, and so even if we are killed outright."""
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, start_new_session=True) as server:
        try:
            yield server
        finally:
            try:
                with suppress(subprocess.TimeoutExpired):
                    server.communicate(timeout=_SHUTDOWN_S)
            finally:
                server.kill()


@contextmanager
def _sigterm_as_ctrl_c() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)

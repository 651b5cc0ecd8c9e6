"""The server that `launch` starts with a store and a port.

It reads any basemap as a line of JSON, and prints a line once it listens.
"""

import json
import os
import socket
import sys
import threading
from pathlib import Path

import streamlit as st
import uvicorn
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send
from streamlit.web.bootstrap import load_config_options

from vnbgeo.outputs.palette import INK, MAIN
from vnbgeo.runtime.ports import HOST

# These take precedence over any Streamlit settings that the user keeps for other apps.
_OPTIONS = {
    "browser.gatherUsageStats": False,
    "client.disableDataExport": True,  # its CSV would hand a spreadsheet a name such as =1+1 as a formula
    "client.showErrorLinks": False,
    "client.toolbarMode": "minimal",
    "global.developmentMode": False,
    "logger.level": "warning",
    "runner.magicEnabled": False,
    "runner.postScriptGC": False,
    "server.address": HOST,
    "server.baseUrlPath": "",
    "server.enableAgentApi": False,
    "server.fileWatcherType": "none",
    "server.headless": True,
    "theme.base": "light",
    "theme.font": "sans-serif",
    "theme.primaryColor": MAIN,
    "theme.textColor": INK,
}
_LOCAL_NAMES = {HOST.encode(), b"localhost"}
_GRACE_S = 2


def local_only(app: ASGIApp) -> ASGIApp:
    """Turns away other sites' pages. Streamlit would look up this machine's public address to judge them."""

    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        names = {
            value.split(b"://", 1)[-1].rsplit(b":", 1)[0]
            for header, value in scope.get("headers", ())
            if header in (b"host", b"origin")
        }
        answer = app if names <= _LOCAL_NAMES else PlainTextResponse("Only for this machine.", 403)
        await answer(scope, receive, send)

    return guarded


class _Server(uvicorn.Server):
    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        if self.started:
            print("listening", flush=True)
            os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # nobody reads the pipe any further

    def stop_with_parent(self) -> None:
        os.read(sys.stdin.fileno(), 1)
        self.should_exit = True


def _serve(folder: str, port: int) -> None:
    load_config_options(_OPTIONS | {"server.port": port})
    app = st.App(Path(__file__).with_name("script.py"), secrets={"store": folder, **json.loads(input())})
    config = uvicorn.Config(
        local_only(app), HOST, port, log_level="warning", timeout_graceful_shutdown=_GRACE_S
    )
    server = _Server(config)
    threading.Thread(target=server.stop_with_parent, daemon=True).start()
    server.run()


if __name__ == "__main__":
    _serve(sys.argv[1], int(sys.argv[2]))

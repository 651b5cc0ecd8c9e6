"""The Prefect server that `serve` starts: `python -m vnbgeo.flows.server PORT`.

Any web page that the user opens can send requests to loopback, and Prefect's API runs code. CORS only hides
the answers, and covers neither web sockets nor a foreign name that resolves to loopback. So we refuse such
requests outright.
"""

import sys
from collections.abc import Awaitable, Callable, Collection
from typing import Any
from urllib.parse import urlsplit

import uvicorn
from prefect.server.api.server import create_app
from prefect.settings import PREFECT_SERVER_CORS_ALLOWED_ORIGINS, temporary_settings
from starlette.datastructures import Headers
from starlette.responses import PlainTextResponse
from starlette.websockets import WebSocketClose

from vnbgeo.runtime.ports import HOST

App = Callable[[Any, Any, Any], Awaitable[None]]


def only_for(origins: Collection[str], app: App) -> App:
    """Programs send no Origin, and pass. A page passes if it is this server's, or of `origins`."""
    names = {urlsplit(origin).hostname for origin in origins}

    def is_welcome(headers: Headers) -> bool:
        host = headers.get("host", "")
        own = f"http://{host}"  # through a tunnel, its port is another
        return host.partition(":")[0] in names and headers.get("origin", own) in (own, *origins)

    async def guarded(scope: Any, receive: Any, send: Any) -> None:
        if scope["type"] == "lifespan" or "*" in origins or is_welcome(Headers(scope=scope)):
            await app(scope, receive, send)
        elif scope["type"] == "websocket":
            await WebSocketClose()(scope, receive, send)
        else:
            await PlainTextResponse("Other web sites may not use this server.", 403)(scope, receive, send)

    return guarded


def main(port: int) -> None:
    allowed = [each.strip() for each in PREFECT_SERVER_CORS_ALLOWED_ORIGINS.value().split(",")]
    origins = [f"http://{HOST}:{port}", f"http://localhost:{port}", *allowed]
    with temporary_settings({PREFECT_SERVER_CORS_ALLOWED_ORIGINS: ",".join(origins)}):
        uvicorn.run(only_for(origins, create_app(final=True)), host=HOST, port=port, log_level="warning")


if __name__ == "__main__":
    main(int(sys.argv[1]))

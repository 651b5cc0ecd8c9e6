import asyncio
import signal
import socket
import sys
import time
from urllib.parse import urlsplit

import httpx
import pytest
from starlette.responses import PlainTextResponse
from vnbgeo.dashboards.server import local_only

from tests.dashboards.serving import dashboard


def test_without_the_extra_it_says_what_to_install(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "streamlit", None)
    assert "`dashboard` extra" in run("dashboard", status=2).stderr


def test_a_taken_port_is_refused(run):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"port {port} is not free" in run("dashboard", "--port", port, status=2).stderr


def test_a_file_is_no_store(run, village):
    assert "is a file" in run("dashboard", "--store", village, status=2).stderr


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"host": "127.0.0.1:8501"}, 200),
        ({"host": "localhost:9000", "origin": "http://localhost:9000"}, 200),
        ({"host": "127.0.0.1:8501", "origin": "https://elsewhere.invalid"}, 403),
        ({"host": "127.0.0.1:8501", "origin": "null"}, 403),
        ({"host": "localhost.invalid:8501"}, 403),
    ],
)
def test_other_sites_never_reach_streamlit(headers, status):
    async def ask():
        in_memory = httpx.ASGITransport(local_only(PlainTextResponse("reached")))
        async with httpx.AsyncClient(transport=in_memory) as client:
            return await client.get("http://127.0.0.1/", headers=headers)

    assert asyncio.run(ask()).status_code == status


def is_listening(url):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", urlsplit(url).port)) == 0


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_it_stops_and_leaves_no_server(store, stop):
    with dashboard(store) as (process, url):
        assert urlsplit(url).hostname == "127.0.0.1"
        assert httpx.get(url, trust_env=False).is_success
        process.send_signal(stop)
        assert process.wait(30) == (-stop if stop == signal.SIGKILL else 0)
        deadline = time.monotonic() + 30 * (stop == signal.SIGKILL)
        while is_listening(url):
            assert time.monotonic() < deadline
            time.sleep(0.1)

"""`.ci/install.py`, which `make` runs."""

import runpy
import subprocess
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[2] / ".ci/install.py"
installer = runpy.run_path(str(SCRIPT))

LISTING = """\
:env:.cert='/etc/our certs.pem'
:env:.default-timeout='0.4'
download.index-url='https://elsewhere.example/simple'
global.cert='/etc/overridden.pem'
global.extra-index-url='\\nhttps://a.example/simple\\nhttps://b.example/simple?x=1'
global.find-links='/wheels /more-wheels'
global.index-url='https://overridden.example/simple'
install.index-url='https://mirror.example/simple'
"""


def test_uv_is_told_what_pip_would_use_unless_the_user_has_told_it():
    pip = installer["pip_settings"](LISTING)
    assert installer["uv_environment"](pip, {"UV_INDEX_STRATEGY": "first-index"}) == {
        "SSL_CERT_FILE": "/etc/our certs.pem",
        "UV_DEFAULT_INDEX": "https://mirror.example/simple",
        "UV_FIND_LINKS": "/wheels,/more-wheels",
        "UV_HTTP_TIMEOUT": "1",
        "UV_INDEX": "https://a.example/simple https://b.example/simple?x=1",
        "UV_INDEX_STRATEGY": "first-index",
        "UV_SYSTEM_CERTS": "true",
    }
    assert "UV_DEFAULT_INDEX" not in installer["uv_environment"](pip, {"UV_INDEX_URL": "https://own.example"})


@pytest.mark.parametrize(
    ("failing", "calls", "status"),
    [
        ([], ["pip uv", "uv .[dask]"], 0),
        (["pip uv"], ["pip uv", "pip .[dask]"], 0),
        (["uv .[dask]"], ["pip uv", "uv .[dask]", "pip .[dask]"], 0),
        (["uv .[dask]", "pip .[dask]"], ["pip uv", "uv .[dask]", "pip .[dask]"], 1),
    ],
)
def test_pip_does_the_job_if_uv_cannot(monkeypatch, failing, calls, status):
    made = []

    def call(command, **options):
        made.append(f"{command[2]} {command[-1]}")
        return int(made[-1] in failing)

    monkeypatch.setattr(subprocess, "call", call)
    monkeypatch.setattr(subprocess, "run", lambda *_, **__: subprocess.CompletedProcess([], 0, ""))
    assert (installer["main"](["dask"]), made) == (status, calls)

import sys

import pytest

from tests.dashboards.stores import fill


@pytest.fixture(scope="session")
def filled(tmp_path_factory):
    """Shared, and so never to be written to."""
    return fill(tmp_path_factory.mktemp("shown"))


@pytest.fixture(autouse=True)
def own_main_module(monkeypatch):
    """Streamlit's AppTest leaves its script as `__main__`, which later tests' child processes would run."""
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])

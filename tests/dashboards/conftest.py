import pytest

from tests.dashboards.stores import fill


@pytest.fixture(scope="session")
def filled(tmp_path_factory):
    """Shared, and so never to be written to."""
    return fill(tmp_path_factory.mktemp("shown"))

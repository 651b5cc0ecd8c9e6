import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference():
    """The folder that holds the reference `studies` and `inputs`."""
    folder = os.environ.get("VNBGEO_REFERENCE_DATA")
    if not folder:
        pytest.skip("set VNBGEO_REFERENCE_DATA to the folder of reference studies and inputs")
    return Path(folder).resolve()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("VNBGEO_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"VNBGEO_NO_SKIPS is set, but this test skipped: {report.longrepr}"
    return report


@pytest.fixture(scope="session", autouse=True)
def own_prefect(tmp_path_factory):
    """No test may reach the Prefect server, the basemap or the store of whoever runs it."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [
            name
            for name in os.environ
            if name.startswith(("PREFECT_API", "VNBGEO_BASEMAP", "VNBGEO_ATTRIBUTION"))
        ]:
            patch.delenv(name)
        patch.setenv("PREFECT_HOME", str(tmp_path_factory.mktemp("prefect")))
        patch.setenv("VNBGEO_STORE", str(tmp_path_factory.mktemp("unused") / "store"))
        yield


@pytest.fixture
def village(tmp_path):
    """The path of the study in `tests.village`."""
    from tests.village import write_village

    return write_village(tmp_path / "village")


@pytest.fixture
def store(tmp_path, monkeypatch):
    """The default store's folder, not yet made."""
    monkeypatch.setenv("VNBGEO_STORE", str(tmp_path / "the store's folder"))
    return tmp_path / "the store's folder"


@pytest.fixture
def run(store):
    """Runs a command in this process and returns its result, after checking its exit status."""
    from typer.testing import CliRunner

    from vnbgeo.cli import app

    def run(*arguments, status=0):
        result = CliRunner().invoke(app, [str(each) for each in arguments], catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return run

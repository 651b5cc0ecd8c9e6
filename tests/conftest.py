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

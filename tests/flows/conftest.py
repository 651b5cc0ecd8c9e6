from importlib import import_module

import pytest


@pytest.fixture(scope="package")
def prefect_api():
    """One temporary Prefect server for all the tests here."""
    import_module("vnbgeo.flows")  # it turns telemetry off, which must come before Prefect's own import
    from prefect.testing.utilities import prefect_test_harness

    with prefect_test_harness(server_startup_timeout=180):
        yield

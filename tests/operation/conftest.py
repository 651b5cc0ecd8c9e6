import pytest

import vnbgeo
from tests.village import QUARTERS


@pytest.fixture
def live(village, store):
    """The village with its four quarters in force, and an empty folder for frames."""
    vnbgeo.evaluate(village, QUARTERS, adopt=True)
    (village.parent / "incoming").mkdir()
    return village

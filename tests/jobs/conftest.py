import shutil

import pytest

import vnbgeo
from tests.village import QUARTERS, write_village


@pytest.fixture(scope="session")
def quarters_in_force(tmp_path_factory):
    folder = tmp_path_factory.mktemp("quarters")
    vnbgeo.evaluate(write_village(folder), QUARTERS, adopt=True, store=folder / "store")
    return folder / "store"


@pytest.fixture
def live(quarters_in_force, village, store):
    """The village with its four quarters in force, and an empty folder for frames."""
    shutil.copytree(quarters_in_force, store)
    (village.parent / "incoming").mkdir()
    return village

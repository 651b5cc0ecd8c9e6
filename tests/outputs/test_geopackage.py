import sqlite3
from contextlib import closing

import geopandas as gpd
import matplotlib.image
import pandas as pd
import pytest

import vnbgeo
from tests.village import AWKWARD, QUARTERS, stations

pytestmark = pytest.mark.slow


def test_layers_hold_the_quarters_and_their_loads(village, store):
    result = vnbgeo.evaluate(village, QUARTERS)
    cells = gpd.read_file(result.geopackage, layer="cells")
    assert cells["station_id"].tolist() == QUARTERS
    assert cells["load_mbps"].tolist() == pytest.approx([2] * 4)
    assert cells.area.tolist() == pytest.approx([250_000] * 4)
    assert not cells[["overcapacity", "overcoverage"]].any(axis=None)
    candidates = gpd.read_file(result.geopackage, layer="stations").set_index("station_id")
    assert candidates["selected"].to_dict() == dict.fromkeys(QUARTERS, True) | {"mast": False}
    assert (candidates.loc["sw", "provider"], candidates.crs) == (AWKWARD, "EPSG:32632")
    assert gpd.read_file(result.geopackage, layer="region").area.tolist() == pytest.approx([1e6])
    with closing(sqlite3.connect(result.geopackage)) as db:
        assert db.execute("PRAGMA user_version").fetchone() == (10300,)
    assert matplotlib.image.imread(result.map).std() > 0.05


def test_an_empty_cell_keeps_its_row(village, store):
    twins = stations()
    twins.loc[0, "geometry"] = twins.geometry[4]
    twins.to_file(village.parent / "stations.gpkg")
    cells = gpd.read_file(vnbgeo.evaluate(village, ["mast", "ne"]).geopackage, layer="cells")
    assert dict(zip(cells["station_id"], cells["load_mbps"], strict=True)) == pytest.approx(
        {"mast": 8, "ne": 0}
    )


def test_leasing_nothing_can_be_stored_and_exported(village, store):
    result = vnbgeo.plan(village, overrides={"selection.alpha": 1e-6})
    assert (result.station_ids, result.validation.satisfaction) == ([], 0)
    assert gpd.read_file(result.geopackage, layer="cells").empty


def test_other_columns_are_carried_through_with_their_types(village, store):
    own = {
        "site": ["007", None, "x", "y", "z"],
        "cell": [2**53 + 1, 2, 3, 4, 5],
        "height_m": [0.1, None, 3, 4, 5],
        "indoor": [True, False, True, False, True],
        "built": pd.to_datetime(["2020-01-02"] * 5),
        "Selected": list("abcde"),
    }
    stations(**own).to_file(village.parent / "stations.gpkg")
    exported = gpd.read_file(vnbgeo.evaluate(village, ["ne"]).geopackage, layer="stations").set_index(
        "station_id"
    )
    assert exported.loc["ne", ["site", "cell", "height_m", "indoor", "built", "selected"]].tolist() == [
        "007",
        2**53 + 1,
        0.1,
        True,
        pd.Timestamp("2020-01-02"),
        True,
    ]
    assert exported.loc["nw", ["site", "height_m"]].isna().all()
    assert exported.loc["ne", "source_Selected"] == "a"


def test_a_study_name_cannot_leave_the_store(village, store):
    result = vnbgeo.plan(village, overrides={"name": f"../../{AWKWARD}"})
    assert result.geopackage.parent == store / "exports" / "o-brien-b-sohne-b-x-1"
    assert vnbgeo.sql("SELECT study FROM selections").rows == [[f"../../{AWKWARD}"]]

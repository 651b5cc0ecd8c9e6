import numpy as np
import pandas as pd
import pytest
import shapely

from tests.ingest.files import SOUTH, UTM, WEST, read, refusal, stations, write_layer
from vnbgeo.ingest.inputs import STATION_COLUMNS


def read_stations(folder, features, inventory=None, **tables):
    write_layer(folder / "stations.gpkg", features)
    return read(folder, inventories=[{"path": "stations.gpkg"} | (inventory or {})], **tables)


def test_columns_defaults_filter_and_cap(tmp_path):
    features = stations(
        [100, 200, 300], radius_m=None, Range=[50, 9000, 0], cost=[2, None, 1], radio=["LTE", "NR", "GSM"]
    )
    settings = {
        "columns": {"radius_m": "range"},
        "defaults": {"cost": 7.0, "provider": "North"},
        "where": "radio <> 'GSM'",
        "max_radius_m": 2000.0,
    }
    inputs = read_stations(tmp_path, features.to_crs(4326), settings)
    assert list(inputs.inventory) == [*STATION_COLUMNS, "radio", "geometry"]
    assert inputs.inventory.drop(columns="geometry").to_numpy().tolist() == [
        ["s0", "North", 2, 50, 50, "candidate", "LTE"],
        ["s1", "North", 7, 50, 2000, "candidate", "NR"],
    ]
    assert inputs.problem.stations.x == pytest.approx([WEST + 100, WEST + 200], abs=1e-6)


def test_reach_is_by_exact_distance_and_includes_the_radius(tmp_path):
    features = stations(
        [-300, -300, 1500, 1500], [-400, -400, 500, 500], radius_m=[500.001, 499.999, 500, 499]
    )
    inputs = read_stations(tmp_path, features)
    assert inputs.problem.stations.station_id.tolist() == ["s0", "s2"]
    assert inputs.sources[-1].understood["out of reach"] == "2"


def test_stations_on_the_far_side_of_the_world_are_only_out_of_reach(tmp_path):
    places = shapely.points([(9.185, 45.464), (99, 0), (-171, -45)])
    assert len(read_stations(tmp_path, stations([0, 0, 0]).set_geometry(places, crs=4326)).inventory) == 1


def test_several_inventories_are_pooled(tmp_path):
    write_layer(tmp_path / "stations.gpkg", stations(cell=[2**60 + 1, 2], note=[1, 2]))
    write_layer(tmp_path / "more.gpkg", stations([500], station_id=[7], Note="roof").to_crs(3857))
    inventory = read(tmp_path, inventories=[{"path": "stations.gpkg"}, {"path": "more.gpkg"}]).inventory
    assert inventory["station_id"].tolist() == ["7", "s0", "s1"]
    assert inventory["cell"][1] == 2**60 + 1
    assert inventory["note"].tolist() == ["roof", "1", "2"]
    assert inventory.geometry.x[0] == pytest.approx(WEST + 500, abs=1e-6)
    message = refusal(tmp_path, inventories=[{"path": "more.gpkg"}] * 2)
    assert "repeated station_id at feature 1 (7)" in message


def test_a_primary_key_can_be_the_id(tmp_path):
    write_layer(tmp_path / "stations.gpkg", stations(station_id=None, site=[40, 12]), FID="site")
    inputs = read(tmp_path, inventories=[{"path": "stations.gpkg", "columns": {"station_id": "site"}}])
    assert inputs.problem.stations.station_id.tolist() == ["12", "40"]


def test_made_ids_survive_reordering_and_changes_of_terms(tmp_path):
    rng = np.random.default_rng(1)

    def terms():
        status = rng.choice(["candidate", "down"], 30)
        return {"cost": rng.random(30), "capacity_mbps": rng.uniform(1, 9, 30), "status": status}

    providers = rng.choice(["O'Brien, Ltd", "电信"], 30)
    features = stations(
        rng.choice([100, 200, 300], 30), station_id=None, provider=providers, cell=range(30), **terms()
    )
    before = read_stations(tmp_path, features).inventory
    after = read_stations(
        tmp_path, features.assign(**terms()).sample(frac=1, random_state=1), crs="EPSG:3003"
    )
    assert before["station_id"].is_unique
    assert before["station_id"].str.fullmatch(r"[A-Za-z0-9-]{10,20}").all()
    pd.testing.assert_frame_equal(before[["station_id", "cell"]], after.inventory[["station_id", "cell"]])


def test_twins_that_differ_only_in_their_terms_keep_their_ids_in_any_order(tmp_path):
    features = stations([100] * 3, station_id=None, cost=[3, 1, 2])
    one, other = (read_stations(tmp_path, rows).inventory for rows in (features, features[::-1]))
    pd.testing.assert_frame_equal(one, other)


def test_the_study_requires_and_excludes(tmp_path):
    features = stations([1, 2, 3, 4, 9000], status=["", None, " Required", "down", "required"])
    inputs = read_stations(tmp_path, features, selection={"required": ["s0", "s3"], "excluded": ["s1"]})
    assert inputs.problem.stations.status.tolist() == ["required", "excluded", "required", "down"]
    assert [warning[-2:] for warning in inputs.warnings] == ["s3", "s4"]


@pytest.mark.parametrize(
    ("features", "selection", "cause"),
    [
        (stations(), {"required": ["s11"]}, "no station has the id 's11'; did you mean 's1'?"),
        (stations(), {"required": ["s0"], "excluded": ["s0"]}, "both required and excluded: s0"),
        (stations(status="excluded"), {"required": ["s0"]}, "says that 's0' is excluded"),
        (stations(status="required"), {"excluded": ["s0"]}, "says that 's0' is required"),
        (stations([0, 9000]), {"required": ["s1"]}, "out of reach of the region: s1"),
        (stations(), {"excluded": ["s0", "s1"]}, "every station that reaches the region is excluded"),
        (stations([5000]), {}, "no station reaches the region"),
        (stations(radius_m=[0, -3]), {}, "features 1 (0), 2 (-3): radius_m must be a positive number"),
        (stations(capacity_mbps=["5", "lots"]), {}, "feature 2 (lots): capacity_mbps"),
        (stations(radius_m=[1, np.inf]), {}, "feature 2 (inf)"),
        (stations(cost=[-1, 0]), {}, "feature 1 (-1): cost must be zero or more"),
        (stations(cost=[None, 1.0]), {}, "feature 1: cost is empty"),
        (stations(radius_m=None, radius=5), {}, "no column 'radius_m' (did you mean 'radius'?)"),
        (stations(status="active"), {}, "status must be one of"),
        (stations(station_id=["a", None]), {}, "feature 2: station_id is empty"),
        (stations(station_id=["a", "a "]), {}, "features 1 (a), 2 (a): repeated station_id"),
        (stations().set_geometry([shapely.Point(WEST, SOUTH), None], crs=UTM), {}, "feature 2: the geometry"),
        (stations().set_crs(4326, allow_override=True), {}, "not on the Earth"),
        (stations().set_crs(None, allow_override=True), {}, "has no CRS"),
    ],
)
def test_bad_stations_are_refused_with_their_cause(tmp_path, features, selection, cause):
    write_layer(tmp_path / "stations.gpkg", features)
    assert cause in refusal(tmp_path, selection=selection)


def test_a_stated_crs_fills_in_but_never_overrules(tmp_path):
    bare = stations().set_crs(None, allow_override=True)
    assert len(read_stations(tmp_path, bare, {"crs": UTM}).inventory) == 2
    write_layer(tmp_path / "stations.gpkg", stations())
    message = refusal(tmp_path, inventories=[{"path": "stations.gpkg", "crs": "EPSG:3003"}])
    assert "the file is in EPSG:32632, but the study says EPSG:3003" in message


def test_layers_and_filters(tmp_path):
    write_layer(tmp_path / "stations.gpkg", stations(), layer="old")
    write_layer(tmp_path / "stations.gpkg", stations([5]), layer="new")
    new = {"path": "stations.gpkg", "layer": "new"}
    assert len(read(tmp_path, inventories=[new]).inventory) == 1
    assert "set layer to one of old, new" in refusal(tmp_path)
    assert "no row matches" in refusal(tmp_path, inventories=[new | {"where": "cost > 5"}])
    assert "check the filter" in refusal(tmp_path, inventories=[new | {"where": "price >"}])
    assert "cannot be read" in refusal(tmp_path, inventories=[{"path": "demand.tif"}])

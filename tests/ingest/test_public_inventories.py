import json

import pandas as pd
import pytest
import shapely
from pyproj import Geod

from tests.ingest.files import read, refusal, service
from vnbgeo.ingest.notes import Notes
from vnbgeo.ingest.stations.inventories import read_inventory
from vnbgeo.study.sources import InventorySource

DEMAND = [service(kind="sslt", omega_max=0.001, pixel_m=1000.0, terms=5, total_mbps=100.0)]
BERLIN = {"bounds": [13.2, 52.4, 13.6, 52.6], "crs": "EPSG:4326"}


@pytest.fixture
def public(reference):
    return reference / "inputs/inventories"


def test_anfr_emitters_merge_into_stations(public, tmp_path):
    source = {
        "path": public / "anfr paris.csv",
        "merge_by": "NUM STATION ANFR",
        "columns": {"provider": "OPERATEUR"},
        "defaults": {"cost": 1.0, "capacity_mbps": 150.0, "radius_m": 500.0},
    }
    paris = {"bounds": [2.2, 48.8, 2.5, 48.92], "crs": "EPSG:4326"}
    inputs = read(tmp_path, inventories=[source], region=paris, services=DEMAND)
    stations = inputs.inventory.set_index("station_id").to_crs(4326)
    assert (len(stations), stations["provider"].nunique()) == (86, 4)
    assert inputs.sources[-1].understood["rows"] == "2,193"
    assert stations.geometry["0752700021"].coords[0] == pytest.approx((2 + 18 / 60 + 20 / 3600, 48.87))


def test_tartu_cells_in_their_districts(public, tmp_path):
    districts = public / "tartu-districts.geojson"
    source = {"path": public / "tartu-cells.geojson", "format": "opencellid"}
    inputs = read(tmp_path, inventories=[source], region={"path": districts}, services=DEMAND)
    assert inputs.inventory["station_id"].nunique() == 1996
    assert inputs.inventory.groupby("provider").size().tolist() == [705, 606, 685]
    shapes = [
        shapely.geometry.shape(each["geometry"]) for each in json.loads(districts.read_bytes())["features"]
    ]
    union = shapely.orient_polygons(shapely.union_all(shapely.make_valid(shapes)))
    area_m2 = Geod(ellps="WGS84").geometry_area_perimeter(union)[0]
    assert inputs.problem.region.area == pytest.approx(area_m2, rel=2e-3)


def test_the_worldwide_dump_reports_its_ranges_of_zero(public, tmp_path):
    source = {"path": public / "cell_towers.csv.gz", "format": "opencellid"}
    message = refusal(tmp_path, inventories=[source], region=BERLIN, services=DEMAND)
    assert "range (radius_m) must be a positive number" in message
    assert "272 in all" in message

    inputs = read(tmp_path, inventories=[source | {"skip_bad_rows": True}], region=BERLIN, services=DEMAND)
    ranges = pd.read_csv(source["path"])["range"]
    assert [each.row for each in inputs.rejections] == (ranges.index[ranges == 0] + 2).tolist()
    assert (len(inputs.rejections), inputs.sources[-1].understood["rows"]) == (272, "999")

    with_default = InventorySource.model_validate(source | {"defaults": {"radius_m": 123.0}})
    stations = read_inventory(with_default, "inventories.0", None, Notes()).stations
    assert stations["radius_m"].tolist() == ranges.replace(0, 123).tolist()

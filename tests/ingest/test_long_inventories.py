import numpy as np
import pandas as pd
import pytest
from pyproj import Transformer

from tests.ingest.files import SOUTH, UTM, WEST, read, refusal
from tests.ingest.forms import FORMS
from vnbgeo.ingest.stations import screening
from vnbgeo.ingest.tables import delimited, parquet, vectors
from vnbgeo.runtime import limits


@pytest.mark.parametrize("form", ["gzip", "parquet", "geopackage"])
def test_dropping_far_rows_on_the_way_loses_no_station(tmp_path, monkeypatch, form):
    rng = np.random.default_rng(1)
    east, north = rng.normal(500, 1, (2, 1000)) + rng.normal(0, 1, (2, 1000)) * np.geomspace(1e2, 1e6, 1000)
    lon, lat = Transformer.from_crs(UTM, 4326, always_xy=True).transform(WEST + east, SOUTH + north)
    radius_km = rng.uniform(0.5, 150, 1000).round(4)
    table = pd.DataFrame({"station_id": np.arange(1000), "lon": lon, "lat": lat, "radius_km": radius_km})
    apart_m = np.hypot(east - np.clip(east, 0, 1000), north - np.clip(north, 0, 1000))
    reaching = np.flatnonzero(apart_m <= radius_km * 1000)
    monkeypatch.setattr(screening, "READ_WHOLE_ROWS", 100)
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 20_000)
    monkeypatch.setattr(parquet, "CHUNK_ROWS", 400)
    monkeypatch.setattr(vectors, "CHUNK_ROWS", 400)
    monkeypatch.setattr(limits, "INVENTORY_ROWS", limits.Limit(len(reaching), "rows"))
    source = {"path": FORMS[form](table, tmp_path), "defaults": {"cost": 1.0, "capacity_mbps": 5.0}}
    inputs = read(tmp_path, inventories=[source])
    assert sorted(map(int, inputs.inventory["station_id"])) == reaching.tolist()
    assert inputs.sources[-1].understood["out of reach"] == f"{1000 - len(reaching)}"


def test_a_national_list_may_hold_the_mirror_image_of_its_town(tmp_path):
    """Alexandria, at 29.9 E 31.2 N, is Cairo with its axes swapped."""
    demand = {"kind": "sslt", "omega_max": 0.001, "pixel_m": 1000.0}
    tables = {
        "region": {"bounds": [31.1, 29.9, 31.4, 30.2], "crs": "EPSG:4326"},
        "services": [{"name": "data", "points": 10, "demand": demand}],
        "inventories": [{"path": "a.csv", "defaults": {"cost": 1.0, "capacity_mbps": 5.0, "radius_m": 3e3}}],
    }
    (tmp_path / "a.csv").write_text("station_id,lon,lat\ncairo,31.25,30.05\nalexandria,29.95,31.2\n")
    assert read(tmp_path, **tables).inventory["station_id"].tolist() == ["cairo"]
    (tmp_path / "a.csv").write_text("station_id,lon,lat\ncairo,30.05,31.25\n")
    assert "axes are swapped" in refusal(tmp_path, **tables)

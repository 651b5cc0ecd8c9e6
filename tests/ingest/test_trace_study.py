"""A trace in a study, through the commands."""

import json

import duckdb
import pytest
import rasterio

USER = "subscriber-393471234567"
RASTER = '{ kind = "raster", path = "demand.tif", unit = "mbps_per_km2", scale = 6 }'
TRACE = (
    '{ kind = "trace", path = "log*.csv", unit = "megabytes", interval_s = 8, crs = "EPSG:32632", scale = 2 }'
)


@pytest.fixture
def study(village):
    (village.parent / "log.csv").write_text(
        "user,time,x,y,value\n"
        f"{USER},2024-03-01T10:00:00Z,500250,5000250,1\n"
        f"{USER},2024-03-01T10:00:09Z,500750,5000750,3\n"
    )
    village.write_text(village.read_text().replace(RASTER, TRACE))
    return village


def test_check_says_what_it_understood(study, run):
    result = json.loads(run("check", study, "--json").stdout)
    assert result["services"]["video"]["total_mbps"] == pytest.approx(4)
    assert result["sources"]["services.video.demand"]["rows"] == "2, of which 0 outside the region"


@pytest.mark.parametrize(
    ("keys", "bands_mbps"), [("scale = 2", [2, 6]), ('total_mbps = 12, over_time = "busiest"', [4, 12])]
)
def test_rasterize_writes_a_scaled_band_per_step(study, run, tmp_path, keys, bands_mbps):
    study.write_text(study.read_text().replace(TRACE, TRACE.replace("scale = 2", keys)))
    run("rasterize", study, tmp_path / "video.tif", "--service", "video")
    with rasterio.open(tmp_path / "video.tif") as raster:
        assert raster.read().sum(axis=(1, 2)) == pytest.approx(bands_mbps)
        assert raster.descriptions == ("2024-03-01T10:00:00Z", "2024-03-01T10:00:08Z")
        assert raster.units == ("mbps_per_pixel",) * 2


def test_rasterize_writes_other_demand_as_its_working_raster(village, run, tmp_path):
    run("rasterize", village, tmp_path / "voice.tif", "--service", "voice")
    with rasterio.open(tmp_path / "voice.tif") as raster:
        assert (raster.read() == 2).all()
    assert "video, voice" in run("rasterize", village, tmp_path / "voice.tif", status=2).output
    run("rasterize", village, village.parent / "demand.tif", "--service", "voice", status=2)


@pytest.mark.slow
def test_no_user_id_reaches_the_store(study, run, store):
    run("plan", study)
    log = study.parent / "log.csv"
    log.write_text(log.read_text() + f"1,{USER},{USER},{USER},{USER}\n")
    assert USER not in run("plan", study, status=2).output
    assert not [path for path in store.rglob("*") if path.is_file() and USER.encode() in path.read_bytes()]
    with duckdb.connect(store / "vnbgeo.duckdb", read_only=True) as database:
        names = database.sql("SELECT table_schema, table_name FROM information_schema.tables").fetchall()
        dump = str([database.sql(f'SELECT t::VARCHAR FROM "{a}"."{b}" t').fetchall() for a, b in names])
    assert "log*.csv" in dump
    assert USER not in dump

import json
import subprocess
import sys

import numpy as np
import pytest
import rasterio

from tests.village import QUARTERS, stations, write_demand, write_points


def test_check_reports_and_stores_nothing(run, village, store):
    report = json.loads(run("check", village, "--json").stdout)
    assert (report["crs"], report["stations"], report["rejected"]) == ("EPSG:32632", 5, 0)
    assert report["services"]["video"]["total_mbps"] == pytest.approx(6)
    assert "EPSG:32632" in run("check", village).stdout
    assert not store.exists()


@pytest.mark.parametrize("method", ["ga", "ga-thesis", "greedy", "sdep"])
def test_every_method_leases_the_four_quarters(run, village, method):
    result = json.loads(run("plan", village, "--method", method, "--json").stdout)
    assert (result["method"], result["station_ids"], result["lease_cost"]) == (method, QUARTERS, 4)
    validation = result["validation"]
    assert validation["objective"] == pytest.approx(4 + 5 * 8 * (1 - validation["satisfaction"]))
    assert validation["services"]["voice"]["satisfaction"] == pytest.approx(1)
    assert (result["lower_bound"] is not None) == (method == "sdep")


def test_the_first_plan_stays_in_force_until_another_is_adopted(run, village):
    def in_force():
        return json.loads(run("sql", "SELECT selection_id FROM selections WHERE in_force", "--json").stdout)[
            "rows"
        ]

    run("evaluate", village, "--stations", "mast")
    assert in_force() == []
    assert "yes" in run("plan", village).stdout
    run("plan", village, "--set", "selection.alpha=9")
    assert in_force() == [[2]]
    run("evaluate", village, "--stations", "mast", "--adopt")
    assert in_force() == [[4]]


def test_evaluate_takes_a_file_of_ids(run, village, tmp_path):
    (tmp_path / "ids.txt").write_text("mast\r\nne\r\n\r\n", encoding="utf-8-sig")
    result = json.loads(run("evaluate", village, "--stations", f"@{tmp_path / 'ids.txt'}", "--json").stdout)
    assert (result["station_ids"], result["status"]) == (["mast", "ne"], "given")
    assert result["objective"] == result["validation"]["objective"] == pytest.approx(11)


def test_slice_serves_priority_first_and_keeps_every_rate(run, village, tmp_path):
    run("evaluate", village, "--stations", "sw", "--adopt")
    rows = [("video", 100, 100, 4), ("voice", 200, 200, 1), ("voice", 900, 900, 1)]
    points = write_points(tmp_path / "points.csv", *rows)
    [slicing] = json.loads(run("slice", village, "--points", points, "--json").stdout)["slicings"]
    assert (slicing["demand_mbps"], slicing["served_mbps"]) == pytest.approx((6, 3))
    assert [each["satisfaction"] for each in slicing["services"].values()] == pytest.approx([0.5, 0.5])
    query = "SELECT point, station_id, round(rate_mbps, 9) FROM point_slices ORDER BY point"
    assert json.loads(run("sql", query, "--json").stdout)["rows"] == [
        [0, "sw", 2],
        [1, "sw", 1],
        [2, None, 0],
    ]


def test_synth_writes_the_field_that_was_asked_for(run, tmp_path):
    path = tmp_path / "field.tif"
    result = json.loads(run("synth", path, "--mu", 2, "--sigma", 0.5, "--pixel-m", 40, "--json").stdout)
    with rasterio.open(path) as raster:
        density = raster.read(1)
    assert density.shape == (50, 50)
    assert (np.log(density).mean(), np.log(density).std()) == pytest.approx((2, 0.5))
    assert result["total_mbps"] == pytest.approx(density.mean() * 4)


def spoil_stations(**columns):
    return lambda folder: stations(**columns).to_file(folder / "stations.gpkg")


def strip_crs(folder):
    (folder / "stations.gpkg").unlink()
    with pytest.warns(UserWarning, match="crs"):
        stations().set_crs(None, allow_override=True).to_file(folder / "stations.gpkg")


def move_stations_away(folder):
    frame = stations()
    frame.set_geometry(frame.translate(50_000)).to_file(folder / "stations.gpkg")


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda folder: (folder / "demand.tif").unlink(), "no such file"),
        (lambda folder: (folder / "study.toml").unlink(), "cannot read the study"),
        (lambda folder: (folder / "study.toml").write_text("nmae = 1"), "did you mean 'name'"),
        (lambda folder: write_demand(folder / "demand.tif", 0.0), "demand"),
        (strip_crs, "CRS"),
        (move_stations_away, "reach"),
        (spoil_stations(radius_m=[400, 0, 400, 400, 400]), "radius_m"),
        (spoil_stations(capacity_mbps=[3, 3, -3, 3, 3]), "capacity_mbps"),
    ],
)
def test_bad_input_exits_2_and_makes_no_store(run, village, store, spoil, cause):
    spoil(village.parent)
    assert cause in run("plan", village, status=2).stderr
    assert not store.exists()


def test_bad_input_leaves_a_store_as_it_was(run, village, store, tmp_path):
    def contents():
        return {path: path.read_bytes() for path in store.rglob("*") if path.is_file()}

    run("plan", village)
    before = contents()
    assert "did you mean 'mast'" in run("evaluate", village, "--stations", "mats", status=2).stderr
    points = write_points(tmp_path / "points.csv", ("radio", 1, 1, 1))
    assert "radio" in run("slice", village, "--points", points, status=2).stderr
    assert "vnbgeo plan" in run("slice", village, "--points", points, "--set", "name=other", status=2).stderr
    assert "only reads" in run("sql", "DELETE FROM kept.runs", status=2).stderr
    assert contents() == before


def test_help_loads_no_heavy_library():
    script = (
        "import sys; from vnbgeo.cli import app; app(['--help'], standalone_mode=False);"
        "sys.exit(', '.join({'prefect', 'pyomo', 'numba', 'geopandas', 'duckdb'} & set(sys.modules)) or None)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, "")

import csv
import io
import json
import subprocess
import sys

import geopandas as gpd
import pytest

import vnbgeo
from tests.village import AWKWARD, FED, QUARTERS, drop_frame, write_village
from vnbgeo.store.views import VIEWS

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    """Selection 1 (the quarters) slices two frames, and then gives way to 4 (the mast and `ne`)."""
    folder = tmp_path_factory.mktemp("history")
    study, where = write_village(folder), {"store": folder / "store"}
    vnbgeo.plan(study, **where)
    drop_frame(study, "20240101T1000Z.tif", 0.0)
    drop_frame(study, "20240101T1030Z.tif", 500.0)
    vnbgeo.slice(study, overrides=FED, **where)
    vnbgeo.evaluate(study, ["mast", "ne"], adopt=True, **where)
    (folder / "incoming/bad.tif").write_bytes(b"junk")
    vnbgeo.slice(study, overrides=FED, **where)
    return folder / "store"


@pytest.fixture
def store(history, monkeypatch):
    monkeypatch.setenv("VNBGEO_STORE", str(history))
    return history


def rows(query):
    return vnbgeo.sql(f"{query} ORDER BY ALL").rows


def test_runs_lists_the_newest_first_and_says_why_one_failed(run):
    listed = json.loads(run("runs", "--limit", 2, "--json").stdout)["runs"]
    assert [(each["run_id"], each["status"], each["selection_ids"]) for each in listed] == [
        (5, "failed", []),
        (4, "done", [4]),
    ]
    assert "bad.tif" in run("runs", "--failed").stdout
    assert "No runs" in run("runs", "--study", "' OR 1=1 --").stdout


def test_compare_names_what_was_added_and_dropped(run):
    result = json.loads(run("compare", 1, 4, "--json").stdout)
    assert (result["added"], result["dropped"], result["kept"]) == (["mast"], QUARTERS[1:], ["ne"])
    assert result["warnings"] == []
    assert AWKWARD in run("compare", 1, 4).stdout
    assert "no selection 2" in run("compare", 1, 2, status=2).stderr


def test_views_of_leases_over_time(store):
    changes = rows("SELECT change, station_id FROM lease_changes WHERE replaced_id = 1")
    assert changes == [["added", "mast"], ["dropped", "nw"], ["dropped", "se"], ["dropped", "sw"]]
    assert rows("SELECT count(*) FROM lease_changes WHERE replaced_id IS NULL") == [[4]]
    counts = "SELECT station_id, times_offered, times_chosen, times_in_force, in_force FROM station_history"
    assert rows(counts)[:3] == [["mast", 2, 1, 1, True], ["ne", 2, 2, 2, True], ["nw", 2, 1, 1, False]]


def test_views_of_slicings_over_time(store):
    assert rows(
        "SELECT minute(observed_at), target_met FROM satisfaction_history WHERE service = 'video'"
    ) == [[0, True], [30, False]]
    [[slicings, mean, peak]] = rows(
        "SELECT min(slicings), avg(mean_utilisation), min(peak_utilisation) FROM hourly_utilisation"
    )
    assert (slicings, mean, peak) == pytest.approx((2, (2 / 12 + 1) / 2, 1))
    paths = [
        path
        for [path] in rows(
            "SELECT parse_filename(path) FROM lineage WHERE result_id = 3 AND path IS NOT NULL"
        )
    ]
    assert paths == ["20240101T1030Z.tif", "demand.tif", "demand.tif", "stations.gpkg"]


def test_pixels_add_up_and_lie_where_they_should(run, tmp_path):
    run("sql", "FROM demand_pixels WHERE selection_id = 1", "--output", tmp_path / "pixels.parquet")
    pixels = gpd.read_parquet(tmp_path / "pixels.parquet").to_crs("EPSG:32632")
    assert pixels.groupby("service")["demand_mbps"].sum().to_dict() == pytest.approx({"video": 6, "voice": 2})
    assert (pixels.get_coordinates() - pixels[["x", "y"]]).abs().max(axis=None) < 0.01


def test_csv_keeps_names_from_becoming_formulas(run, tmp_path):
    query = "SELECT DISTINCT provider AS \"=a\", -1 AS n FROM candidates WHERE provider != 'North' ORDER BY 1"
    expected = [["'=a", "n"], ["'=1+1", "-1"], [AWKWARD, "-1"]]
    assert list(csv.reader(io.StringIO(run("sql", query, "--format", "csv").stdout))) == expected
    run("sql", query, "-o", tmp_path / "out.csv")
    assert list(csv.reader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines())) == expected
    run("sql", query, "-o", tmp_path / "out.json")
    assert json.loads((tmp_path / "out.json").read_text())["rows"] == [["=1+1", -1], [AWKWARD, -1]]


def test_sql_writes_nothing_into_the_store_and_nothing_by_halves(run, store, tmp_path):
    assert (
        "inside the store"
        in run("sql", "SELECT 1", "--format", "csv", "-o", store / "vnbgeo.duckdb", status=2).stderr
    )
    assert "failed" in run("sql", "FROM nowhere", "-o", tmp_path / "out.csv", status=2).stderr
    assert list(tmp_path.iterdir()) == []


def test_every_view_reads_the_same_in_duckdb_1_5_with_no_extension(store, tmp_path):
    subprocess.run(
        [sys.executable, "-m", "pip", "install", "-q", "--target", tmp_path, "duckdb==1.5.*"], check=True
    )
    queries = [f"SELECT count(*), count(COLUMNS(*)) FROM {view.name}" for view in VIEWS]
    script = """
import duckdb, json, sys
config = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
db = duckdb.connect(sys.argv[1], read_only=True, config=config)
print(json.dumps([duckdb.__version__, [db.sql(query).fetchall() for query in sys.argv[2:]]]))
"""
    output = subprocess.check_output(
        [sys.executable, "-c", script, store / "vnbgeo.duckdb", *queries], cwd=tmp_path
    )
    version, found = json.loads(output)
    assert version.startswith("1.5.")
    assert found == [vnbgeo.sql(query).rows for query in queries]

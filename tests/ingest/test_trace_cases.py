"""Whole studies on counters, sessions and censuses: the field cases of the reference data, and our own."""

from unittest.mock import Mock

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import vnbgeo
from vnbgeo.errors import InputError
from vnbgeo.ingest import read_inputs
from vnbgeo.ingest.stations.inventories import read_inventory
from vnbgeo.outputs.summaries.inputs import summarise_check
from vnbgeo.study.load import load_study

pytestmark = pytest.mark.slow

DEMAND = "services.0.demand."


@pytest.fixture
def case(reference):
    def case(name, file="study.toml", **keys):
        keys = {DEMAND + key: value for key, value in keys.items()}
        return read_inputs(load_study(reference / "cases" / name / file, keys))

    return case


def said(inputs):
    return next(each.understood for each in inputs.sources if "files" in each.understood)


@pytest.mark.parametrize(
    ("name", "keys", "total_mbps", "steps"),
    [
        ("daily-dst-london", {}, 450 * 24 / 23, "14 of"),
        ("date-and-hour-columns", {}, 450, "24 of"),
        ("date-and-hour-columns", {"path": "date-time.csv"}, 450, "72 of"),
        ("counters-by-cell-id", {}, 450, "4 of"),
        ("national-table-city-zones", {}, 700, "1:"),
        ("zones-across-antimeridian", {}, 240, "1:"),
    ],
)
def test_total_demand(case, name, keys, total_mbps, steps):
    inputs = case(name, **keys)
    assert inputs.problem.total_mbps == pytest.approx(total_mbps)
    assert said(inputs)["steps"].startswith(steps)


def test_check_tells_of_counters_in_local_time_and_not_of_the_box_around_them(tmp_path):
    (tmp_path / "cells.csv").write_text("station_id,lon,lat\nA,74.31,31.51\nB,74.33,31.52\n")
    rows = (f"2024-03-04 0{hour}:00,{cell},10\n" for hour in range(4) for cell in "AB")
    (tmp_path / "pm.csv").write_text("time,zone,value\n" + "".join(rows))
    (tmp_path / "study.toml").write_text("""
        name = "counters"
        inventories = [{ path = "cells.csv", defaults = { radius_m = 1500, capacity_mbps = 150, cost = 1 } }]
        selection = { alpha = 0.2 }
        [[services]]
        name = "data"
        [services.demand]
        kind = "trace"
        path = "pm.csv"
        zones = { path = "cells.csv", id = "station_id" }
        unit = "mbps"
        interval_s = 3600
        timezone = "Asia/Karachi"
        over_time = "all"
    """)
    summary = summarise_check(vnbgeo.check(tmp_path / "study.toml"))
    told = "\n".join([*summary.warnings, *(text for _, text in summary.tables[1].rows)])
    assert told.count("from 2024-03-04 00:00 PKT to 2024-03-04 04:00 PKT") == 2
    assert "band: all 4" in told
    assert not [word for word in ("UTC", "no data", "raster:") if word in told]


def test_counters_and_the_plan_share_one_reading_of_the_inventory(case, monkeypatch):
    spy = Mock(wraps=read_inventory)
    monkeypatch.setattr("vnbgeo.ingest.read.read_inventory", spy)
    assert len(case("counters-by-cell-id").problem.stations) == 9
    assert spy.call_count == 1


def test_tiles_across_the_antimeridian_are_the_region(case):
    problem = case("zones-across-antimeridian", "noregion.toml").problem
    assert (problem.total_mbps, problem.region.area) == pytest.approx((240, 8.192e6), rel=1e-4)


def test_a_census_grid_fills_its_squares(reference, run):
    checked = run("check", reference / "cases/census-grid-points/study.toml")
    assert f"{1 - np.pi * 0.3**2:.2%}" in checked.output


def test_shanghais_sessions(case, reference):
    with pytest.raises(InputError, match=r"rows 202, 203, 204, 205, 206: .* skip_bad_rows"):
        case("session-log")
    inputs = case("session-log", skip_bad_rows=True)
    rows = pd.read_csv(reference / "cases/session-log/sessions.csv", parse_dates=["start", "end"])
    rows = rows[rows["lon"].between(121.40, 121.55) & rows["lat"].between(31.18, 31.29)]
    hours = ((rows["end"] - rows["start"]) / pd.Timedelta(hours=1) % 24).sum()
    assert len(inputs.rejections) == 5
    assert inputs.problem.total_mbps == pytest.approx(hours / int(said(inputs)["steps"].split()[0]))


def test_districts_with_a_count_give_the_region_and_the_shape_of_demand(tmp_path, run):
    districts = [shapely.Point(500_000 + east, 5_000_000).buffer(300, quad_segs=2) for east in (0, 5000)]
    gpd.GeoDataFrame({"Residents": [100, 300]}, geometry=districts, crs=32632).to_file(tmp_path / "d.gpkg")
    (tmp_path / "s.csv").write_text("x,y,radius_m,capacity_mbps,cost\n500000,5000000,900,99,1\n")
    (tmp_path / "study.toml").write_text("""
        name = "census"
        inventories = [{ path = "s.csv", crs = "EPSG:32632" }]
        selection = { alpha = 1 }
        [[services]]
        name = "data"
        points = 20
        demand = { kind = "population", path = "d.gpkg", scale = 0.1 }""")
    inputs = read_inputs(load_study(tmp_path / "study.toml"))
    assert inputs.problem.region.area == pytest.approx(shapely.area(districts).sum(), rel=1e-6)
    assert (inputs.problem.total_mbps, inputs.warnings) == (pytest.approx(40), ())
    assert "(75.00%)" in run("check", tmp_path / "study.toml").output


def test_counters_at_nine_tenths_of_capacity_are_all_served(reference, store):
    study = reference / "cases/trace-feed-resampled/study.toml"
    vnbgeo.evaluate(study, [f"s{number}" for number in range(20)], adopt=True)
    assert [each.served_mbps for each in vnbgeo.slice(study).slicings] == pytest.approx([180] * 3)

"""Sectors, signal rasters and sites, through the store and out of it."""

import shutil

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely

import vnbgeo
from tests.village import QUARTERS, SOUTH, WEST, write_history, write_points, write_sectors, write_signals
from vnbgeo.ingest import read_inputs
from vnbgeo.jobs.inventory import changed_stations
from vnbgeo.jobs.reselect import scheduled_selection
from vnbgeo.store import Store
from vnbgeo.store.inputs import load_stations, save_inputs
from vnbgeo.store.signals import _packed, _unpacked
from vnbgeo.study import load_study


def stations_of(study, keys):
    return read_inputs(load_study(study, keys)).problem.stations


def test_levels_are_packed_without_loss():
    levels = np.random.default_rng(1).choice([-1, 0, 255, 256, 32_700], 999).astype(np.int16)
    assert _unpacked(_packed(levels)).tolist() == levels.tolist()


def test_stations_come_back_as_they_were_and_each_raster_is_stored_once(village, store):
    keys = write_sectors(village) | write_signals(village) | {"providers": [{"name": "North", "fee": 3}]}
    kept = Store(store)
    for power_db in (0, 0, 5):
        write_signals(village, ne=power_db)
        inputs = read_inputs(load_study(village, keys))
        with kept.writing() as commit:
            inputs_id = save_inputs(commit, inputs)
        with kept.reading() as db:
            loaded, given = load_stations(db, inputs_id), inputs.problem.stations
            assert db.sql("SELECT count(*) FROM kept.signals").fetchall() == [(6 if power_db else 5,)]
        assert changed_stations(given, loaded) == []
        assert loaded.signals.levels.tolist() == given.signals.levels.tolist()
        assert loaded.lease_cost() == 14 + 3 * 0.5 + 3


def test_a_turned_sector_a_new_raster_and_a_new_fee_are_changes(village):
    keys = write_sectors(village)
    before = stations_of(village, keys)
    assert changed_stations(before, before.take(np.arange(1, 5))) == ["mast"]
    assert changed_stations(
        before, stations_of(village, keys | {"providers": [{"name": "North", "fee": 1}]})
    ) == ["ne", "nw"]
    write_sectors(village, (225, 136, 315, 45, None))
    assert changed_stations(before, stations_of(village, keys)) == ["nw"]
    before = stations_of(village, write_signals(village))
    assert changed_stations(before, stations_of(village, write_signals(village, mast=0.1))) == ["mast"]


@pytest.mark.slow
def test_an_export_shows_sectors_and_their_signal(village, store):
    plan = vnbgeo.evaluate(village, QUARTERS, overrides=write_sectors(village))
    query = "SELECT site_id, azimuth_deg, beamwidth_deg, coverage_source FROM selected_stations"
    assert vnbgeo.sql(f"{query} ORDER BY station_id").rows == [
        ["roof", azimuth, 120, "radius"] for azimuth in (225, 135, 315, 45)
    ]
    stations, wedges, lobes = (
        gpd.read_file(plan.geopackage, layer=name).set_index("station_id").loc[QUARTERS]
        for name in ("stations", "sectors", "coverage")
    )
    assert stations["azimuth_deg"].tolist() == [225, 135, 315, 45]
    for shapes in (wedges, lobes):
        east, north = (
            shapely.get_coordinates(shapes.centroid) - shapely.get_coordinates(stations.geometry)
        ).T
        assert np.degrees(np.arctan2(east, north)) % 360 == pytest.approx([225, 135, 315, 45], abs=0.1)
    with rasterio.open(plan.map.with_name("signal.tif")) as signal:
        # On the axis of `sw`, and 60° off it, both at 100 m.
        places = [
            (WEST + 250 + 100 * np.sin(a), SOUTH + 250 + 100 * np.cos(a)) for a in np.radians([45, 105])
        ]
        assert np.ravel(list(signal.sample(places))) == pytest.approx(
            35 * np.log10(6) - np.array([0, 3]), abs=0.2
        )
    assert plan.report.read_text().count("<img") == 2


@pytest.mark.slow
def test_every_job_goes_on_from_the_store_when_the_rasters_are_gone(village, store, tmp_path):
    keys = write_signals(village) | {"schedule.settle_s": 0}
    plan = vnbgeo.plan(village, overrides=keys)
    assert plan.station_ids == QUARTERS
    points = write_points(tmp_path / "points.csv", ("video", 10, 10, 1), ("video", 990, 990, 2))

    def served_mbps():
        return vnbgeo.slice(village, points, overrides=keys).slicings[0].served_mbps

    def reselected():
        return scheduled_selection(load_study(village, keys), Store(store)).plan

    assert (served_mbps(), reselected()) == (pytest.approx(3), None)
    write_signals(village, sw=-10)  # its radius shrinks to 207 m
    assert served_mbps() == pytest.approx(2)
    shutil.rmtree(village.parent / "signal")
    assert served_mbps() == pytest.approx(2)

    history = write_history(village, "video", [4, 4], ["2024-01-01T10:00Z", "2024-01-01T11:00Z"])
    assert vnbgeo.backtest(
        village, selection=plan.selection_id, overrides=keys | history
    ).satisfaction == pytest.approx(1)
    assert vnbgeo.certify(village, overrides=keys).lower_bound > 0
    export = vnbgeo.export(plan.selection_id, tmp_path / "again")
    reach = gpd.read_file(export.geopackage, layer="coverage").set_index("station_id")
    x, y = np.meshgrid(*[25 + 50 * np.arange(20)] * 2)
    assert reach.area["sw"] == pytest.approx(2500 * (np.hypot(x - 250, y - 250) <= 400).sum())
    with rasterio.open(export.folder / "signal.tif") as signal:
        [[dbm]] = signal.sample([(WEST + 20, SOUTH + 30)])
        assert (signal.units, dbm) == (
            ("dBm",),
            pytest.approx(35 * np.log10(400 / 225 / 2**0.5) - 110, abs=0.01),
        )
    write_signals(village, sw=-10)
    assert reselected().stations.set_index("station_id")["radius_m"]["sw"] < 250
    assert vnbgeo.verify().faults == []

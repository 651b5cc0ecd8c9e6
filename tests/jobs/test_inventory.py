"""Unattended jobs, on files that are half written, unreadable or suddenly short."""

import sys
import threading
import time
from datetime import datetime, timedelta

import pytest

import vnbgeo
from tests.village import FED, QUARTERS, drop_frame, stations, write_points

pytestmark = pytest.mark.slow

RESELECTING = FED | {"drift.reselect": True, "schedule.certify": False}
on_linux = pytest.mark.skipif(
    sys.platform != "linux", reason="only Linux says whether a file is being written"
)


def stock(study, inventory):
    inventory.to_file(study.parent / "stations.gpkg")


def in_force():
    query = "SELECT station_id FROM selected_stations JOIN selections USING (selection_id) WHERE in_force"
    return sorted(station_id for [station_id] in vnbgeo.sql(query).rows)


def after_frame(study, minute, keys=RESELECTING):
    drop_frame(study, f"20240101T10{minute:02}Z.tif", 6.0)
    return vnbgeo.slice(study, overrides=keys)


def test_half_an_inventory_is_held_back_and_reported_until_it_is_whole_again(live):
    stock(live, stations()[:1])
    result = after_frame(live, 0)
    assert (in_force(), result.slicings[0].down, result.drifts) == (QUARTERS, [], [])
    assert [alert.cause for alert in result.alerts] == ["inventory-loss"]
    again = after_frame(live, 1)
    assert (again.alerts, again.reselection) == ([], None)
    assert "suddenly lost 4 stations" in again.warnings[0]
    stock(live, stations())
    assert after_frame(live, 2).warnings == []
    assert vnbgeo.sql("SELECT count(*), count(ended_at) FROM alerts").rows == [[1, 1]]


def test_a_loss_that_lasts_is_believed_but_a_further_one_waits_anew(live, monkeypatch):
    class Later(datetime):
        hours = 0

        @classmethod
        def now(cls, zone):
            return datetime.now(zone) + timedelta(hours=cls.hours)

    monkeypatch.setattr("vnbgeo.jobs.inventory.datetime", Later)
    down = []
    for minute, (Later.hours, rows) in enumerate([(0, 3), (5, 1), (7, 1), (12, 1)]):
        stock(live, stations()[:rows])
        down.append(after_frame(live, minute, FED).slicings[0].down)
    assert down == [[], [], [], ["nw", "se", "sw"]]


def test_stations_that_are_down_are_sliced_around_but_a_mass_outage_drops_no_lease(live):
    stock(live, stations(status=["down"] * 3 + ["candidate"] * 2))
    result = after_frame(live, 0)
    assert (result.slicings[0].down, result.reselection, in_force()) == (QUARTERS[:3], None, QUARTERS)


def test_one_missing_row_is_believed_at_once(live):
    stock(live, stations()[1:])
    assert after_frame(live, 0, FED).slicings[0].down == ["ne"]


def test_a_scheduled_selection_holds_a_loss_back_until_a_person_adopts_it(live, store):
    from vnbgeo.jobs.reselect import scheduled_selection
    from vnbgeo.store import Store
    from vnbgeo.study import load_study

    stock(live, stations()[:2])
    result = scheduled_selection(load_study(live, RESELECTING), Store(store))
    assert (result.plan, in_force()) == (None, QUARTERS)
    assert "suddenly lost 3" in result.reason
    vnbgeo.plan(live, adopt=True)
    assert (after_frame(live, 0).warnings, in_force()) == ([], ["ne", "nw"])
    assert vnbgeo.sql("SELECT count(*), count(ended_at) FROM alerts").rows == [[1, 1]]


@pytest.mark.parametrize(
    "seen_by",
    [
        "a frame",
        pytest.param("a job with no frame", marks=pytest.mark.slow),
        pytest.param("a point file", marks=pytest.mark.slow),
    ],
)
def test_an_unreadable_inventory_leaves_its_last_known_state(live, tmp_path, seen_by):
    stock(live, stations(status=["down"] + ["candidate"] * 4, capacity_mbps=[3, 3, 3, 0.5, 9]))
    points = write_points(tmp_path / "points.csv", ("video", 100, 100, 2))
    if seen_by == "a frame":
        drop_frame(live, "20240101T0900Z.tif", 6.0)
    vnbgeo.slice(live, points if seen_by == "a point file" else None, overrides=FED)
    (live.parent / "stations.gpkg").write_bytes(b"junk")
    result = after_frame(live, 0, FED)
    assert result.slicings[0].down == ["ne"]
    assert "cannot be read" in result.warnings[0]
    assert vnbgeo.sql("SELECT cause, ended_at FROM drifts").rows == [["inventory", None]]
    assert vnbgeo.slice(live, points).slicings[0].served_mbps == pytest.approx(0.5)


@on_linux
def test_an_inventory_that_is_open_for_writing_is_not_read(live):
    stock(live, stations()[1:])
    with (live.parent / "stations.gpkg").open("ab"):
        result = after_frame(live, 0)
    assert (result.slicings[0].down, in_force()) == ([], QUARTERS)
    assert "still being written" in result.warnings[0]


@on_linux
@pytest.mark.parametrize("name", ["demand.tif", "study.toml"])
def test_no_selection_is_made_from_any_other_file_that_is_being_written(live, name):
    stock(live, stations(cost=[1, 1, 1, 1, 0.5]))
    with (live.parent / name).open("ab"):
        try:
            told = vnbgeo.slice(live, overrides=RESELECTING).warnings[-1]
        except vnbgeo.VnbgeoError as error:
            told = str(error)
    assert f"still being written: {live.parent / name}" in told
    assert in_force() == QUARTERS


@pytest.mark.parametrize("written", ["before", "meanwhile", "meanwhile, and the reader fails"])
@pytest.mark.parametrize(("named", "file"), [("a.shp", "a.dbf"), ("*.csv", "b.csv"), ("{id}.tif", "b.tif")])
def test_a_change_to_any_part_of_a_source_is_noticed(tmp_path, named, file, written):
    from vnbgeo.ingest.feeds.settling import UnsettledError, settled

    def write():
        with (tmp_path / file).open("a") as opened:
            opened.write("a row")

    def read():
        with settled([tmp_path / named], 0.3 if written == "before" else 0):
            if written != "before":
                write()
            if written.endswith("fails"):
                raise vnbgeo.InputError("cut short")

    (tmp_path / "a.shp").touch()
    write()
    if written == "before":
        threading.Timer(0.05, write).start()
        time.sleep(0.01)
    with pytest.raises(UnsettledError, match=file):
        read()


@pytest.mark.parametrize(
    "goal", [{}, {"selection.alpha": None, "selection.budget": 4.0}, {"selection.alpha": None}], ids=str
)
def test_a_worse_selection_is_stored_but_not_adopted_and_is_not_made_again(live, goal):
    """On one scenario with one point, the best selection is a single station."""
    (live.parent / "one.csv").write_text("scenario,service,x,y,demand_mbps\n1,video,500100,5000100,1\n")
    keys = RESELECTING | goal | {"scenarios.count": None, "scenarios.path": "one.csv"}
    if goal == {"selection.alpha": None}:  # a search for targets draws its own scenarios, so cut it short
        keys = RESELECTING | goal | {"selection.time_limit_s": 1e-9}
    stock(live, stations(cost=[1, 1, 1, 1, 11]))
    plan = vnbgeo.slice(live, overrides=keys).reselection.plan
    assert (in_force(), plan.adopted) == (QUARTERS, False)
    assert "selection 1 stays in force" in plan.warnings[-1]
    assert vnbgeo.slice(live, overrides=keys).reselection is None
    stock(live, stations(cost=[1, 1, 1, 1, 0.5]))
    assert vnbgeo.slice(live, overrides=RESELECTING | goal).reselection.plan.adopted

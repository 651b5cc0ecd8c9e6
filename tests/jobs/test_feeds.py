import os
import sys
from datetime import UTC, datetime

import numpy as np
import pytest

import vnbgeo
from tests.village import FED, FEED, QUARTERS, SOUTH, WEST, drop_frame, stations, write_demand, write_points

pytestmark = pytest.mark.slow  # each test runs whole jobs


def sliced(study, keys=FED):
    """Each new slicing's time of day, and its demand by service."""
    return [
        (f"{each.observed_at:%H%M}", *(round(service.demand_mbps, 6) for service in each.services.values()))
        for each in vnbgeo.slice(study, overrides=keys).slicings
    ]


def rows(query):
    return vnbgeo.sql(query).rows


def test_frames_are_sliced_oldest_first_and_once_even_if_late_or_sent_again(live):
    drop_frame(live, "a_20240101T1020Z.tif", 3.0)
    drop_frame(live, "b_20240101T1000Z.tif", 0.0)
    assert sliced(live) == [("1000", 0, 2), ("1020", 3, 2)]
    assert sliced(live) == []
    drop_frame(live, "20240101T1010Z.tif", 5.0)
    drop_frame(live, "20240101T1110+0100.tif", 6.0)
    drop_frame(live, "again_20240101T1020Z.tif", 9.0)
    assert sliced(live) == [("1010", 5, 2)]
    assert sliced(live, {"services.video.feed": FEED | {"scale": 2}}) == []
    assert rows("SELECT count(*) FROM frames") == [[3]]
    assert vnbgeo.verify().faults == []


def test_a_service_with_no_frame_at_that_time_uses_its_latest_earlier_one(live):
    keys = FED | {"services.voice.feed": FEED | {"path": "incoming/voice/*.tif"}}
    drop_frame(live, "20240101T0950Z.tif", 1.0)
    drop_frame(live, "voice/20240101T1000Z.tif", 0.5)
    drop_frame(live, "20240101T1010Z.tif", 4.0)
    drop_frame(live, "voice/20240101T1020Z.tif", 0.25)
    drop_frame(live, "20240101T1020Z.tif", 5.0)
    assert sliced(live, keys) == [("0950", 1, 2), ("1000", 1, 0.5), ("1010", 4, 0.5), ("1020", 5, 0.25)]
    drop_frame(live, "voice/20240101T1015Z.tif", 0.75)
    assert sliced(live, keys) == [("1015", 4, 0.75)]


def test_a_bad_file_is_recorded_once_and_tried_again_when_it_changes(live):
    (live.parent / "incoming/20240101T1000Z.tif").write_bytes(b"junk")
    drop_frame(live, "20240101T1010Z.tif", -1.0)
    drop_frame(live, "20240101T1020Z.tif", 3.0)
    assert sliced(live) == [("1020", 3, 2)]
    assert sliced(live) == []
    [junk], [negative] = rows("SELECT error FROM feed_files WHERE error IS NOT NULL ORDER BY path")
    assert "1000Z.tif" in junk
    assert "negative" in negative
    assert rows("SELECT count(*) FROM runs WHERE status = 'failed'") == [[2]]
    drop_frame(live, "20240101T1000Z.tif", 1.0)
    assert sliced(live) == [("1000", 1, 2)]


def test_a_file_waits_until_it_has_settled(live):
    keys = {"services.video.feed": FEED | {"settle_s": 60}}
    drop_frame(live, "demand.tif", 3.0)
    assert "still being written" in vnbgeo.slice(live, overrides=keys).warnings[0]
    noon = datetime(2024, 1, 1, 12, tzinfo=UTC).timestamp()
    os.utime(live.parent / "incoming/demand.tif", (noon, noon))
    assert sliced(live, keys) == [("1200", 3, 2)]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux says whether a file is open for writing")
def test_a_file_waits_while_it_is_open_for_writing(live, tmp_path):
    write_demand(tmp_path / "whole.tif", 3.0)
    content = (tmp_path / "whole.tif").read_bytes()
    with (live.parent / "incoming/20240101T1000Z.tif").open("wb", buffering=0) as file:
        file.write(content[:100])
        assert sliced(live) == []
        file.write(content[100:])
    assert rows("SELECT count(*) FROM feed_files") == [[0]]
    assert sliced(live) == [("1000", 3, 2)]


def test_point_files_bring_a_frame_for_each_time_and_service(live):
    feed = {"kind": "points", "path": "incoming/*.csv", "settle_s": 0, "timezone": "Europe/Rome"}
    lines = [("video", "12:00", 1), ("video", "12:00", 2), ("voice", "12:00", 0.5), ("video", "12:10", 4)]
    text = "".join(
        f"{service},2024-07-01 {time},{WEST + 300},{SOUTH + 300},{mbps}\n" for service, time, mbps in lines
    )
    (live.parent / "incoming/day.csv").write_text("service,time,x,y,demand_mbps\n" + text)
    keys = {"services.video.feed": feed, "services.voice.feed": feed}
    assert sliced(live, keys) == [("1000", 3, 0.5), ("1010", 4, 0.5)]


def test_a_trace_brings_a_frame_for_each_step(live):
    feed = {"kind": "trace", "path": "incoming/*.csv", "unit": "kbps", "crs": "EPSG:32632", "settle_s": 0}
    text = "".join(f"2024-07-01T10:{at}0:00Z,{WEST + 300},{SOUTH + 300},{at}000\n" for at in (1, 2))
    (live.parent / "incoming/log.csv").write_text("time,x,y,value\n" + text)
    keys = {"services.video.feed": feed | {"interval_s": 600, "pixel_m": 100, "scale": 1.5}}
    assert sliced(live, keys) == [("1010", 1.5, 2), ("1020", 3, 2)]


def test_a_simulated_day_peaks_when_it_should(live, monkeypatch):
    monkeypatch.setattr("vnbgeo.ingest.feeds.frames.time.time", lambda: 1.8e9)
    keys = {"services.video.feed": {"kind": "simulated", "step_s": 43_200, "peak_hour": 12, "peak": 1.5}}
    assert {time: mbps for time, mbps, _ in sliced(live, keys)} == pytest.approx(
        {"0000": 3, "1200": 9}, rel=0.1
    )
    assert sliced(live, keys) == []


def test_a_station_that_is_down_is_sliced_around(live, tmp_path):
    points = write_points(tmp_path / "points.csv", ("video", 400, 250, 2), ("video", 100, 100, 1))
    stations(status=["candidate"] * 3 + ["down", "candidate"]).to_file(live.parent / "stations.gpkg")
    [slicing] = vnbgeo.slice(live, points).slicings
    assert (slicing.down, slicing.served_mbps) == (["sw"], pytest.approx(2))
    assert rows("SELECT station_id, round(utilisation, 6) FROM slices") == [["se", 0.666667]]


def test_points_expire_but_totals_and_the_latest_frames_stay(live):
    for minute in range(4):
        drop_frame(live, f"20240101T10{minute}0Z.tif", 3.0)
    sliced(live, FED | {"retention.point_days": 0, "drift.window": 1})
    assert rows("SELECT count(DISTINCT slicing_id) FROM slices") == [[4]]
    assert rows(
        "SELECT DISTINCT minute(observed_at) FROM point_slices JOIN slicings USING (slicing_id) ORDER BY 1"
    ) == [[20], [30]]
    checked = vnbgeo.verify()
    assert (checked.faults, checked.rebuilt) == ([], False)


def test_a_frame_is_spread_where_its_demand_is_and_the_same_in_any_store(live, tmp_path):
    drop_frame(live, "20240101T1000Z.tif", np.outer(np.arange(10) < 2, np.arange(10) >= 5))
    vnbgeo.evaluate(live, QUARTERS, adopt=True, store=tmp_path / "other")
    drawn = []
    for store in (None, tmp_path / "other"):
        vnbgeo.slice(live, overrides=FED, store=store)
        drawn.append(
            vnbgeo.sql(
                "SELECT DISTINCT x, y FROM point_slices WHERE service = 'video' ORDER BY x", store=store
            ).rows
        )
    assert drawn[0] == drawn[1]
    assert drawn[0]
    assert all(x >= WEST + 500 and y <= SOUTH + 200 for x, y in drawn[0])


@pytest.mark.parametrize("pixel_m", [None, 100])
def test_counters_within_capacity_are_all_served(live, pixel_m):
    feed = {"kind": "trace", "path": "incoming/*.csv", "unit": "mbps", "crs": "EPSG:32632", "settle_s": 0}
    masts = [(WEST + x, SOUTH + y) for x in (240, 760) for y in (240, 760)]
    text = "".join(f"2024-07-01T1{hour}:00Z,{x},{y},2.45\n" for hour in range(3) for x, y in masts)
    (live.parent / "incoming/log.csv").write_text("time,x,y,value\n" + text)
    feed |= {"interval_s": 3600} | ({"pixel_m": pixel_m} if pixel_m else {})
    slicings = vnbgeo.slice(live, overrides={"services.video.feed": feed}).slicings
    assert [each.served_mbps for each in slicings] == pytest.approx([4 * 2.45 + 2] * 3)
    stored = rows("SELECT DISTINCT x, y FROM point_slices WHERE service = 'video' ORDER BY ALL")
    middles = [[WEST + x, SOUTH + y] for x in (250, 750) for y in (250, 750)]
    assert stored == middles if pixel_m is None else not np.array_equal(stored, masts)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [({}, "has a feed"), ({"services.video.feed": FEED | {"total_mbps": 3}}, "takes scale")],
)
def test_a_feed_that_cannot_work_is_bad_input(village, store, keys, cause):
    with pytest.raises(vnbgeo.InputError, match=cause):
        vnbgeo.slice(village, overrides=keys)

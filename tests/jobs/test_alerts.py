"""Frames from the future, and feeds that have stopped."""

import os
import shutil
from datetime import UTC, datetime, timedelta

import pytest

import vnbgeo
from tests.village import FED, FEED, drop_frame

pytestmark = pytest.mark.slow

WATCHED = FED | {"drift.frames": 2, "drift.window": 2}


def drop_ago(study, minutes, delivered_minutes=None):
    now = datetime.now(UTC).replace(second=0)
    name = f"{now - timedelta(minutes=minutes):%Y%m%dT%H%M}Z.tif"
    drop_frame(study, name, 3.0)
    delivered = (
        now - timedelta(minutes=minutes if delivered_minutes is None else delivered_minutes)
    ).timestamp()
    os.utime(study.parent / "incoming" / name, (delivered, delivered))


@pytest.mark.parametrize("stored_already", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_frame_from_the_future_hides_no_drift(live, monkeypatch, stored_already):
    drop_frame(live, "20620101T1000Z.tif", 1.0)
    with monkeypatch.context() as patch:
        if stored_already:  # as store format 1 may have it
            patch.setattr("vnbgeo.jobs.inbox.latest_credible", lambda: datetime(2100, 1, 1, tzinfo=UTC))
        first = vnbgeo.slice(live, overrides=WATCHED)
    for minute in range(2):
        drop_frame(live, f"20240101T10{minute}0Z.tif", 20.0)
    assert [drift.cause for drift in vnbgeo.slice(live, overrides=WATCHED).drifts] == ["target", "demand"]
    assert vnbgeo.sql("SELECT count(*) FROM slicings WHERE issued AND year(observed_at) = 2024").rows == [[2]]
    if not stored_already:
        assert first.slicings == []
        assert "2062-01-01 10:00 UTC, in the future" in first.warnings[0]


def test_a_frame_that_is_a_little_early_waits_for_its_time(live, monkeypatch):
    drop_ago(live, -60, 1)
    result = vnbgeo.slice(live, overrides=FED)
    assert result.slicings == []
    assert "check the feed's timezone" in result.warnings[0]
    monkeypatch.setattr("vnbgeo.jobs.inbox.latest_credible", lambda: datetime.now(UTC) + timedelta(hours=1))
    assert len(vnbgeo.slice(live, overrides=FED).slicings) == 1


def test_a_folder_that_vanishes_is_warned_of_each_time_and_raised_once(live):
    drop_ago(live, 1)
    vnbgeo.slice(live, overrides=FED)
    shutil.rmtree(live.parent / "incoming")
    first, second = (vnbgeo.slice(live, overrides=FED) for _ in range(2))
    assert first.warnings == second.warnings != []
    assert f"{live.parent / 'incoming'} is missing" in first.warnings[0]
    assert ([(each.cause, each.service) for each in first.alerts], second.alerts) == ([("feed", "video")], [])
    drop_ago(live, 0)
    assert vnbgeo.slice(live, overrides=FED).warnings == []
    assert vnbgeo.sql("SELECT count(*), count(ended_at) FROM alerts").rows == [[1, 1]]


@pytest.mark.parametrize(
    ("minutes_ago", "keys", "silent"),
    [
        ([(50, 50), (40, 40)], {}, True),
        ([(30, 30), (20, 20)], {}, False),
        ([(500, 15), (490, 5)], {}, False),  # always late, but alive
        ([(120, 100), (110, 100), (60, 40), (50, 40)], {}, False),  # in hourly batches
        ([(20, 20)], {"silent_s": 600}, True),
    ],
)
def test_a_feed_is_silent_after_three_of_its_usual_waits(live, minutes_ago, keys, silent):
    keys = FED | {"services.video.feed": FEED | keys} if keys else FED
    for observed, delivered in minutes_ago:
        drop_ago(live, observed, delivered)
    assert vnbgeo.slice(live, overrides=keys).warnings == []
    (live.parent / "incoming/junk.tif").write_bytes(b"a bad file is no sign of life")
    result = vnbgeo.slice(live, overrides=keys | {"drift.reselect": True})
    assert any("gone silent" in warning for warning in result.warnings) == silent
    assert (len(result.alerts), result.reselection) == (silent, None)

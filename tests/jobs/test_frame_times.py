from datetime import UTC, datetime

import pytest

from vnbgeo import InputError
from vnbgeo.ingest.feeds.frame_times import time_in
from vnbgeo.ingest.notes import Notes


@pytest.mark.parametrize(
    ("text", "in_utc"),
    [
        ("internet_20131216T1840Z.tif", "2013-12-16 18:40"),
        ("2013-12-16T18:40:30+01:00", "2013-12-16 17:40:30"),
        ("2013-12-16T18:40:30.250Z", "2013-12-16 18:40:30.250"),
        ("load-2013-12-16T1840-0500.csv", "2013-12-16 23:40"),
        ("2013-12-16 18:40:00+00", "2013-12-16 18:40"),
        ("2013-12-16 18:40 UTC", "2013-12-16 18:40"),
        ("site7_2013-12-16_18-40-05.tif", "2013-12-16 17:40:05"),
        ("20130716_1840_Zone4.tif", "2013-07-16 16:40"),
        ("2013121618.tif", "2013-12-16 17:00"),
        ("sms-call-internet-mi-2013-11-01.txt", "2013-10-31 23:00"),
        ("1387219200", "2013-12-16 18:40"),
        ("frame-1387219200000.tif", "2013-12-16 18:40"),
        ("2024-10-27T01:59", "2024-10-26 23:59"),
        ("2024-10-27T03:00", "2024-10-27 02:00"),
        ("2024-10-27T02:30+01:00", "2024-10-27 01:30"),
    ],
)
def test_times_as_they_are_written_in_rome(text, in_utc):
    assert time_in(text, "Europe/Rome", "file", Notes()) == datetime.fromisoformat(in_utc).replace(tzinfo=UTC)


@pytest.mark.parametrize("text", ["demand.tif", "frame_0001.tif", "16/12/2013"])
def test_text_without_a_time(text):
    assert time_in(text, None, "file", Notes()) is None


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("2024-10-27T02:30", "clocks change"),
        ("2024-03-31T02:30", "clocks change"),
        ("2024-02-31", "no real time"),
    ],
)
def test_a_time_that_is_not_one_moment_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        time_in(text, "Europe/Rome", "file", Notes())


def test_taking_utc_for_granted_is_said():
    notes = Notes()
    assert time_in("20240101T1200", None, "file", notes).hour == 12
    assert "UTC" in notes.warnings[0]

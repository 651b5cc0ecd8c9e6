"""The time parser, held to `datetime` and `zoneinfo`."""

from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from vnbgeo import InputError
from vnbgeo.ingest.notes import Notes
from vnbgeo.ingest.time_columns import ColumnReader, holds_times, time_columns
from vnbgeo.ingest.time_spellings import ZONE_HOURS
from vnbgeo.ingest.times import TimeReader, as_datetime, times_in


def time_in(text, *others):
    return times_in([text], *others)[0]


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


def read(texts, zone="Europe/Rome", time_format=None):
    """None for a cell that is refused."""
    times = TimeReader(zone, time_format).read(pd.Series(texts, dtype=object))
    refused = np.sum([np.zeros(len(texts)), *times.errors.values()], axis=0)
    assert (refused == np.isnan(times.us)).all()
    return [None if np.isnan(us) else as_datetime(us) for us in times.us]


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
        ("demand 2024-03-30 6:40", "2024-03-30 05:40"),
        ("demand 2024-03-30 06:40 PM (video)", "2024-03-30 17:40"),
        ("2024-03-31T1840-05.tif", "2024-03-31 23:40"),
        ("2024-10-27 02:30 CEST", "2024-10-27 00:30"),
        ("2024-10-27_0230_CET.tif", "2024-10-27 01:30"),
        ("A20240331.1840+0200-1855+0200_node.csv", "2024-03-31 16:40"),
        ("20240330_1840_west_lte.tif", "2024-03-30 17:40"),
        ("load_16-12-2013_1840.tif", "2013-12-16 17:40"),
        ("16/12/2013", "2013-12-15 23:00"),
        ("16 Dec 2013 18h40", "2013-12-16 17:40"),
        ("2024-10-27T01:59", "2024-10-26 23:59"),
        ("2024-10-27T03:00", "2024-10-27 02:00"),
        ("2024-10-27T02:30+01:00", "2024-10-27 01:30"),
    ],
)
def test_times_as_they_are_written_in_rome(text, in_utc):
    assert time_in(text, "Europe/Rome", "file", Notes()) == datetime.fromisoformat(in_utc).replace(tzinfo=UTC)


@pytest.mark.parametrize("text", ["demand.tif", "frame_0001.tif", "tile_12_05_24.tif"])
def test_text_without_a_time(text):
    assert time_in(text, None, "file", Notes()) is None


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("2024-10-27T02:30", "clocks change"),
        ("2024-03-31T02:30", "clocks change"),
        ("2024-02-31", "no real time"),
        ("01-02-2024.tif", "whether the day or the month"),
        ("18:40 on 2024-03-31", "unclear"),
        ("20240331_6.tif", "unclear"),
        ("20240331_1840-05.tif", "unclear"),
        ("20240331_0900-1000.tif", "unclear"),
        ("2024-03-31 18:40 IST", "several meanings"),
    ],
)
def test_a_time_that_is_not_one_moment_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        time_in(text, "Europe/Rome", "file", Notes())


def test_taking_utc_for_granted_is_said():
    notes = Notes()
    assert time_in("20240101T1200", None, "file", notes).hour == 12
    assert "UTC" in notes.warnings[0]


def test_bands_settle_the_order_of_day_and_month_together():
    found = times_in(["03/12/2024 10:00Z", "", "03/13/2024 10:00Z"], None, "file", Notes())
    assert found == [utc("2024-03-12 10:00"), None, utc("2024-03-13 10:00")]


CELLS = {
    "2024-03-30 6:40": "2024-03-30 05:40",
    "2024-03-30 06:40 PM": "2024-03-30 17:40",
    "2024-03-30 12:05\u202fa.m.": "2024-03-29 23:05",
    "2024-03-30 06:40-05": "2024-03-30 11:40",
    "2024-03-30 06:40 GMT+2": "2024-03-30 04:40",
    "2024-03-30 06:40 cest": "2024-03-30 04:40",
    "2024-03-30 24:00": "2024-03-30 23:00",
    "2024-03-30T06:40:00,5+01:00[Europe/Rome]": "2024-03-30 05:40:00.5",
    "Sat Mar 30 2024 06:40:00 GMT+0100 (Central European Standard Time)": "2024-03-30 05:40",
    "Sat Mar  2 06:40:00 UTC 2024": "2024-03-02 06:40",
    "March 2nd, 2024 at 6 pm": "2024-03-02 17:00",
    "02-MAR-24 06.40.00": "2024-03-02 05:40",
    "02/Mar/2024:06:40:00 +0000": "2024-03-02 06:40",
    "2.3.2024 6.40": "2024-03-02 05:40",
    "2024年3月2日 6:40": "2024-03-02 05:40",
    "2024. 03. 02. 6:40": "2024-03-02 05:40",
    "6:40 PM, 2 March 2024": "2024-03-02 17:40",
    "2024-03-02 06:40 America/New_York": "2024-03-02 11:40",
    "202403020640": "2024-03-02 05:40",
    "1719828000.25": "2024-07-01 10:00:00.25",
}
NO_TIMES = [
    *("", "06:40", "2024", "2024-03", "45382.25", "1.71983E+12", "2024023106", "9999-12-31", "2024-13-01"),
    *(f"2024-03-30 {rest}" for rest in ("6", "06:60", "24:01", "13:00 AM", "06:40 XYZ", "06:40+25", "x")),
    *(
        f"2024-03-30 06:40{rest}"
        for rest in (" to 07:40", " CST", " DST", " No/Where", "Z+01", "+01:00 PM", "-06:50")
    ),
]


def test_a_cell_is_read_whole_or_refused():
    assert dict(zip(CELLS, read(list(CELLS)), strict=True)) == {text: utc(us) for text, us in CELLS.items()}
    assert dict(zip(NO_TIMES, read(NO_TIMES), strict=True)) == dict.fromkeys(NO_TIMES)


def test_a_time_zone_settles_an_abbreviation_with_several_meanings():
    texts = ["2024-11-03 01:30 CDT", "2024-11-03 01:30 CST", "2024-11-03 01:30 IST"]
    assert read(texts, "America/Chicago") == [utc("2024-11-03 06:30"), utc("2024-11-03 07:30"), None]
    assert read(texts, "Asia/Shanghai") == [None, utc("2024-11-02 17:30"), None]


def test_where_summer_time_is_marked_an_unmarked_hour_is_the_later_one():
    texts = ["2024-10-27 02:00 DST", "2024-10-27 02:00", "2024-03-31 02:00"]
    assert read(texts) == [utc("2024-10-27 00:00"), utc("2024-10-27 01:00"), None]


def test_the_other_abbreviations_have_one_meaning_in_the_time_zone_database():
    times = [datetime(2024, month, 15, tzinfo=ZoneInfo(z)) for z in available_timezones() for month in (1, 7)]
    meanings = {(each.tzname(), each.utcoffset() / timedelta(hours=1)) for each in times}
    known = {meaning for meaning in meanings if meaning[0] in ZONE_HOURS}
    assert len(known) > 25
    assert known <= set(ZONE_HOURS.items())


def test_a_day_whose_midnight_is_skipped_starts_when_its_clocks_do():
    assert read(["2024-04-26", "2024-04-26 00:00"], "Africa/Cairo") == [utc("2024-04-25 22:00"), None]


@pytest.mark.parametrize(
    ("texts", "first", "doubt"),
    [
        (["01/02/2024", "13/02/2024"], "2024-02-01", None),
        (["01/02/2024", "02/13/2024"], "2024-01-02", None),
        (["01.02.2024", "02.02.2024"], "2024-02-01", None),
        (["01.02.2024", "01.13.2024"], "2024-01-02", None),
        (["02/02/2024", "no date"], "2024-02-02", None),
        (["1/2/24 0:00", "1/25/24 0:00"], "2024-01-02", None),
        (["01/02/2024", "02/02/2024"], None, "do not show"),
        (["13/02/24"], None, "do not show"),
        (["13/02/2024", "02/13/2024"], None, "others the month"),
    ],
)
def test_later_dates_settle_earlier_ones(texts, first, doubt):
    reader = TimeReader("UTC")
    times, _ = (reader.read(pd.Series([text])) for text in [texts[0], texts[-1]])
    if doubt:
        assert doubt in reader.order.doubt()
        return
    if reader.order.has_changed():
        times = reader.read(pd.Series(texts))
    assert (as_datetime(times.us[0]), reader.order.doubt()) == (utc(first), None)


@pytest.mark.parametrize(
    ("table", "time_format"),
    [
        ({"date": ["2024-03-30"] * 2, "Hour": ["0", "6.0"], "Minute": ["30", "0"]}, None),
        ({"date": ["2024-03-30 00:00:00"] * 2, "hour_of_day": ["30", "600"]}, None),
        ({"date": ["2024-03-30"] * 2, "Start time": ["00:30-01:00", "06:00-06:30"]}, None),
        ({"time": ["12:30 AM", "6 am"], "Date": ["30/03/2024"] * 2}, None),
        ({"time": ["0:30", "6:00"], "Date": ["30/03/24"] * 2}, "%d/%m/%y"),
        ({"time": ["0:30", "6:00"], "Date": ["30/03/24"] * 2}, "%d/%m/%y %H:%M"),
        ({"time": ["2024-03-30 00:30", "2024-03-30 06:00"], "date": ["2024-03-29"] * 2, "hour": "12"}, None),
        ({"Year": ["2024"] * 2, "Month": "33", "Day": ["30"] * 2, "Hour": "06", "Min": ["30", "0"]}, None),
    ],
)
def test_a_time_in_several_columns(table, time_format):
    cells = {name: pd.Series(list(column)) for name, column in table.items()}
    first = next((name for name in ("time", "date") if name in table), None)
    columns = time_columns(first, list(table), cells.get, time_format)
    times = ColumnReader("UTC", time_format).read([cells[name] for name in columns])
    assert list(map(as_datetime, times.us)) == [utc("2024-03-30 00:30"), utc("2024-03-30 06:00")]


DATES = [
    "%Y-%m-%d",
    "%Y/%-m/%-d",
    "%Y%m%d",
    "%d.%m.%Y",
    "%-d %B %Y",
    "%a, %d %b %Y",
    "%b %-d, %Y",
    "%d-%b-%Y",
]
CLOCKS = [" %H:%M:%S", "T%H:%M:%S.%f", " %-H:%M:%S", " %-I:%M:%S %p", "T%H%M%S", "_%H-%M-%S"]
MOMENTS = st.datetimes(datetime(1990, 1, 1), datetime(2037, 1, 1)).map(lambda at: at.replace(microsecond=0))
SPELLINGS = st.builds(str.__add__, st.sampled_from(DATES), st.sampled_from(CLOCKS))


@settings(max_examples=40)
@given(
    st.lists(st.tuples(MOMENTS, SPELLINGS, st.integers(-24, 28), st.sampled_from(["%z", " %z"])), min_size=1)
)
def test_any_time_with_an_offset_is_read_back(cases):
    times = [at.replace(tzinfo=timezone(timedelta(minutes=30 * halves))) for at, _, halves, _ in cases]
    texts = [
        at.strftime(spelling + offset) for at, (_, spelling, _, offset) in zip(times, cases, strict=True)
    ]
    assert read(texts, None) == times
    assert times_in([f"site7_{text}.tif" for text in texts[:3]], None, "file", Notes()) == times[:3]


@pytest.mark.parametrize(
    "zone", ["Europe/London", "America/Santiago", "Australia/Lord_Howe", "Asia/Kathmandu"]
)
def test_each_half_hour_of_a_local_year_is_read_as_zoneinfo_has_it(zone):
    walls = [datetime(2023, 1, 1) + timedelta(minutes=30 * step) for step in range(365 * 48)]
    folds = [
        {at.replace(tzinfo=ZoneInfo(zone), fold=fold).astimezone(UTC) for fold in (0, 1)} for at in walls
    ]
    expected = [each.pop() if len(each) == 1 else None for each in folds]
    assert read([at.isoformat() for at in walls], zone) == expected


PIECES = [
    *"0123456789-/:. TZ+_,h−年",
    "2024",
    "03",
    "31",
    "24",
    "00",
    "Mar",
    "PM",
    "CST",
    "UTC",
    "1719828000",
    " DST",
    " Asia/Baku",
]
SCRAPS = st.lists(st.sampled_from(PIECES), max_size=14).map("".join)
NEAR_TIMES = st.builds(
    lambda at, spelling, cut, scrap: at.strftime(spelling)[:cut] + scrap + at.strftime(spelling)[cut + 1 :],
    MOMENTS,
    SPELLINGS,
    st.integers(0, 25),
    st.sampled_from(["", *PIECES]),
)


@pytest.mark.slow
@settings(max_examples=50)
@given(
    st.lists(st.text() | SCRAPS | NEAR_TIMES, max_size=12),
    st.sampled_from([None, "America/Chicago"]),
    st.sampled_from([None, None, "epoch", "%d/%m/%Y %H:%M", "%Y%m%d", "%Y %Q", "%Y%Y"]),
)
def test_any_text_gives_a_time_or_an_input_error(texts, zone, time_format):
    with suppress(InputError):
        for text, found in zip(texts, read(texts, None, time_format), strict=True):
            with suppress(ValueError):
                iso = datetime.fromisoformat(text)
                if found and not time_format and text[4] == "-" and text[10:11] in "T ":
                    assert found == (iso if iso.tzinfo else iso.replace(tzinfo=UTC))
    for count in (1, 2, 3, 5):
        with suppress(InputError):
            parts = [pd.Series(np.roll(np.array(texts, object), shift)) for shift in range(count)]
            assert len(ColumnReader(zone, time_format).read(parts).us) == len(texts)
    assert holds_times("k", pd.Series(texts, dtype=object)) in (False, True)
    for text in texts[:3]:
        with suppress(InputError):
            times_in([text], zone, "file", Notes())

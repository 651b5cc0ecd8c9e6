"""Days, hours and sessions as time steps, and rows that add up by accident."""

import re

import numpy as np
import pandas as pd
import pytest

from tests.ingest.trace_files import UTM, X, Y, read, save
from vnbgeo.errors import InputError
from vnbgeo.ingest.notes import Notes
from vnbgeo.ingest.traces.trace import read_trace_window
from vnbgeo.study.traces import TraceDemand

HERE = {"lon": 9.19, "lat": 45.46}
ISO = "%Y-%m-%dT%H:%M:%SZ"


@pytest.fixture
def log(tmp_path):
    return lambda name="log.csv", **columns: save(tmp_path / name, **HERE | columns)


def midnights(zone, first, days):
    walls = pd.date_range(first, periods=days + 1)
    return walls.tz_localize(zone, nonexistent="shift_forward")


@pytest.mark.parametrize(
    ("zone", "first"),
    [
        ("Europe/London", "2024-10-25"),
        ("America/New_York", "2024-03-08"),
        ("Africa/Cairo", "2024-04-24"),
        ("Australia/Lord_Howe", "2024-04-05"),
    ],
)
@pytest.mark.parametrize("spelling", ["%Y-%m-%d", "%Y-%m-%d %H:%M%z", "in UTC"])
def test_local_days_keep_their_lengths_when_the_clocks_change(log, zone, first, spelling):
    edges = midnights(zone, first, 5)
    seconds = np.diff(edges.as_unit("s").asi8)
    times = edges.tz_convert("UTC").strftime(ISO) if spelling == "in UTC" else edges.strftime(spelling)
    keys = {"timezone": zone} if spelling == "%Y-%m-%d" else {}
    found = read(log(time=times[:-1], value=1e5), unit="megabits", interval_s=86_400, **keys)
    assert found.trace.starts == list(edges[:-1])
    assert found.trace.durations_s.tolist() == seconds.tolist() != [86_400] * 5
    assert (found.totals, found.warnings) == (pytest.approx(1e5 / seconds), [])


@pytest.mark.parametrize("keys", [{"interval_s": 86_400}, {"interval_s": 3600, "step_s": 86_400}])
def test_hours_add_up_to_local_days(log, keys):
    hours = pd.date_range("2024-03-30", periods=71, freq="h", tz="Europe/Rome")
    path = log(time=hours.strftime("%Y-%m-%d %H:%M"), value=3600 * (hours.day % 29))
    found = read(path, unit="megabits", timezone="Europe/Rome", **keys)
    assert found.steps == pytest.approx(
        {"2024-03-29T23:00:00Z": 1, "2024-03-30T23:00:00Z": 2, "2024-03-31T22:00:00Z": 1}
    )
    assert not found.warnings


def test_the_mean_weighs_each_step_by_its_duration(log):
    path = log(date=["2024-03-30", "2024-03-31"], value=[3600, 46 * 3600])
    source = TraceDemand(kind="trace", path=path, unit="megabits", timezone="Europe/Rome", interval_s=86_400)
    assert read_trace_window(source, None, Notes()).values.sum() == pytest.approx(1)


def test_months_are_as_long_as_the_calendar_has_them(log):
    path = log(
        date=[f"2023-0{month}-01" for month in (1, 2, 3, 4)], value=86_400 * np.array([31, 28, 31, 30])
    )
    assert read(path, unit="megabits", timezone="UTC", interval_s=30 * 86_400).totals == pytest.approx(
        [1] * 4
    )


@pytest.mark.parametrize(
    ("columns", "named"),
    [
        ({"Date": "2024-03-01", "Hour": [22, 23, 24]}, {}),
        ({"Day": ["1 Mar 2024"] * 2 + ["2 Mar 2024"], "Time": ["10 PM", "11:00 PM", "12 AM"]}, {}),
        ({"year": 2024, "month": 3, "day": [1, 1, 2], "hour": [22, 23, 0]}, {}),
        ({"Datum": "01.03.2024", "Uhrzeit": ["22:00", "23:00", "24:00"]}, {}),
        ({"Date": ["2024-03-01"] * 2 + ["2024-03-02"], "Hour": [10, 11, 12], "k": ["PM", "PM", "AM"]}, {}),
        ({"DATE_ID": 20240301, "HourOfDay": [22, 23, 24]}, {}),
        ({"date": "2024-03-01", "Band": ["22:00-23:00", "23:00-24:00", "24:00-01:00"]}, {}),
        ({"d": "2024-03-01T00:00:00Z", "k": [22, 23, 24]}, {"time": ["d", "k"]}),
        ({"PERIOD_START_TIME": ["01.03.2024 22:00", "01.03.2024 23:00", "02.03.2024 00:00"]}, {}),
        ({"time": ["2024-03-01 22:00:03", "2024-03-01 22:59:58", "2024-03-02 00:00:01"]}, {}),
        ({"D": "01.03.2024", "Slot": ["22:00", "23:00", "24:00"]}, {"time": ["D", "Slot"]}),
    ],
)
def test_times_as_exports_have_them(log, columns, named):
    found = read(log(**columns, value=[1, 2, 3]), interval_s=3600, timezone="UTC", columns=named)
    assert found.steps == {"2024-03-01T22:00:00Z": 1, "2024-03-01T23:00:00Z": 2, "2024-03-02T00:00:00Z": 3}
    assert not found.warnings


def test_times_of_day_take_their_date_from_the_name_or_make_one_typical_day(log, tmp_path):
    log("pm_20240301.csv", Time=["23:00"], value=1)
    log("pm_20240302.csv", Time=["00:00"], value=2)
    found = read(tmp_path / "pm_*.csv", interval_s=3600, timezone="UTC")
    assert found.steps == {"2024-03-01T23:00:00Z": 1, "2024-03-02T00:00:00Z": 2}
    typical = read(log("a.csv", hour=[0, 1], value=[1, 2]), interval_s=3600)
    assert (typical.totals, "count as one day" in typical.warnings[0]) == ([1, 2], True)
    log("b.csv", hour=[0, 1], value=[3, 4])
    with pytest.raises(InputError, match=r"b\.csv: neither its times nor its name state a date"):
        read(tmp_path / "?.csv", interval_s=3600)


def test_volumes_within_one_interval_need_no_time(log):
    path = log(started=["2024-03-01 22:00", "2024-03-02 02:00"], lon=[9.1, 9.2], value=43_200)
    assert read(path, unit="megabits", interval_s=86_400).steps == pytest.approx({"demand": 1})


def test_the_hour_that_comes_twice_adds_to_its_day(log):
    hours = pd.date_range("2024-10-27", periods=25, freq="h", tz="Europe/Rome")
    path = log(time=hours.strftime("%Y-%m-%d %H:%M"), sector=range(25), value=3600)
    assert read(path, unit="megabits", interval_s=86_400, timezone="Europe/Rome").totals == pytest.approx([1])


def test_a_later_file_shows_that_months_come_first(log, tmp_path):
    log("a.csv", time=["03/12/2024 23:00"], value=1)
    log("b.csv", time=["03/13/2024 00:00"], value=2)
    found = read(tmp_path / "*.csv", interval_s=3600, timezone="UTC")
    assert found.steps == {"2024-03-12T23:00:00Z": 1, "2024-03-13T00:00:00Z": 2}


@pytest.mark.parametrize(
    ("unit", "keys"),
    [
        ("megabits", {"interval_s": 600}),
        ("mbps", {"interval_s": 60, "step_s": 1800, "columns": {"duration_s": "held"}}),
        ("sessions", {"interval_s": 3600, "scale": 1.0}),
    ],
)
def test_sessions_equal_a_count_second_by_second(log, unit, keys):
    rng, day_s = np.random.default_rng(len(unit)), 1_709_251_200
    start, length = rng.integers(1, 40_000, 40), rng.integers(1, 5000, 40)
    start[0], length[0], value = 0, 1, rng.integers(1, 99, 40)
    columns = {"value": value} if unit != "sessions" else {}
    columns |= {"held": length} if "columns" in keys else {"End time": day_s + start + length}
    found = read(log(start=day_s + start, **columns), unit=unit, **keys)
    by_second = np.zeros(46_800)
    for first, seconds, amount in zip(start, length, value, strict=True):
        by_second[first : first + seconds] += {"megabits": amount / seconds, "mbps": amount, "sessions": 1}[
            unit
        ]
    step_s, interval_s = keys.get("step_s", keys["interval_s"]), keys["interval_s"]
    covered = by_second[: -(-(start + length).max() // interval_s) * interval_s]
    expected = [covered[first : first + step_s].mean() for first in range(0, len(covered), step_s)]
    assert (found.totals, found.warnings) == (pytest.approx(expected), [])


LATE, EARLY = "2024-03-01 23:45", "2024-03-02 00:45"


@pytest.mark.parametrize(
    ("columns", "named"),
    [
        ({"acctstarttime": LATE, "acctstoptime": EARLY}, {}),
        ({"month": 202403, "date": 1, "start time": LATE, "end time": EARLY}, {}),
        ({"timestamp": EARLY, "from": LATE, "to": EARLY}, {}),
        ({"Date": "2024-03-01", "Start": "23:45", "End": "00:45"}, {}),
        ({"StartDate": LATE[:10], "StartTime": LATE[11:], "EndDate": EARLY[:10], "EndTime": EARLY[11:]}, {}),
        ({"start": LATE, "end": "2024-03-01 00:45"}, {}),
        ({"time": LATE, "duration_s": 3600}, {}),
        ({"time": LATE, "held": "1:00:00"}, {"duration_s": "held"}),
        ({"time": LATE, "Length (min)": 60}, {"duration_s": "Length (min)"}),
    ],
)
def test_sessions_as_logs_have_them(log, columns, named):
    found = read(
        log(**columns, value=[3600]), unit="megabits", columns=named, interval_s=3600, timezone="UTC"
    )
    assert found.steps == pytest.approx({"2024-03-01T23:00:00Z": 0.25, "2024-03-02T00:00:00Z": 0.75})
    assert ["taken for the next day" in each for each in found.warnings] == [True] * ("end" in columns)


def test_a_day_without_sessions_is_a_gap_and_an_instant_keeps_its_volume(log):
    starts = ["2024-03-01T10:30Z", "2024-03-05T10:30Z"]
    path = log(time=starts, end=["2024-03-01T11:30Z", starts[1]], value=3600)
    found = read(path, unit="megabits", interval_s=3600)
    assert found.totals == pytest.approx([0.5, 0.5, 1])
    assert "94 of 97 intervals" in found.warnings[0]


def test_bad_sessions_and_counters_can_be_left_out(log):
    starts, ends = ["2024-03-01T10:00Z"] * 4, ["2024-03-01T12:00Z"] * 3 + [""]
    path = log(start=starts, end=ends, lon=[9.1, 0, 9.1, 9.1], lat=[45, 0, 45, 45], value=[1, 2, "NIL", 8])
    with pytest.raises(InputError, match="set skip_bad_rows = true"):
        read(path, interval_s=3600)
    found = read(path, interval_s=3600, skip_bad_rows=True)
    assert (found.totals, [each[:10] for each in found.warnings]) == ([1, 1], ["1 left out"] * 3)


def test_sessions_are_not_added_up_for_want_of_a_key_of_time(log):
    path = log(start=QUARTERS[:2], end="2024-03-01T02:00Z", lon=[9.1, 9.2], value=[7200, 6300])
    with pytest.raises(InputError, match="set interval_s"):
        read(path)
    assert read(path, unit="megabits", interval_s=3600).totals == pytest.approx([1.75, 2])


def test_a_file_with_only_a_header_is_a_quiet_hour(log, tmp_path):
    log("a.csv", start=[], end=[], value=[])
    with pytest.raises(InputError, match="it has no rows"):
        read(tmp_path / "*.csv", **HOURLY)
    log("b.csv", start=[LATE], end=EARLY, value=4)
    assert read(tmp_path / "*.csv", **HOURLY).totals == [1, 3]


def test_the_ends_of_counters_only_restate_their_interval(log):
    starts = pd.date_range("2024-03-01 10:00", periods=3, freq="h")
    path = log(time=starts, end_time=starts + pd.Timedelta(seconds=3599), value=[1, 2, 3])
    found = read(path, interval_s=3600, timezone="Asia/Kolkata")
    assert (found.totals, found.trace.labels[0]) == ([1, 2, 3], "2024-03-01T04:30:00Z")


@pytest.mark.parametrize(
    ("end", "cause"),
    [("2024-03-01T09:00Z", "row 2: 'end' is before the start"), ("2099-01-01T00:00Z", "wrong end")],
)
def test_a_session_with_a_wrong_end_is_refused(log, end, cause):
    path = log(time=["2024-03-01T10:00Z"], end=end, value=1)
    with pytest.raises(InputError, match=cause):
        read(path, interval_s=3600)
    assert read(path, interval_s=3600, columns={"end": ""}).totals == [1]


QUARTERS = pd.date_range("2024-03-01", periods=6, freq="15min").strftime(ISO)
HOURLY = {"interval_s": 3600, "timezone": "UTC"}


@pytest.mark.parametrize(
    ("columns", "keys", "cause"),
    [
        ({"Messung": QUARTERS}, {}, "differ in 'Messung'; if that is a time, set columns.time = \"Messung\""),
        ({"Periodo": [2023, 2024]}, {"kind": "population"}, "differ in 'Periodo'; .* keep one .* where"),
        ({"Sexo": ["Total", "Hombres", "Mujeres"]}, {"kind": "population"}, "'Sexo'; it marks totals"),
        ({"time": QUARTERS[0], "period": [1, 2]}, HOURLY, 'set columns.time = \\["time", "period"\\]'),
        ({"date": "2024-03-01", "Godzina": [1, 2]}, HOURLY, "'date' has dates with no hour"),
        *(
            ({"k": cells}, {}, "differ in 'k'; if that is a time")
            for cells in (["Mon", "Tue"], ["2024-01", "2024-02"], range(24), [1709251200, 1709254800])
        ),
        ({"time": QUARTERS[0], "KPI Name": ["Volume", "Users"]}, HOURLY, "if it says what is measured"),
        (
            {"time": QUARTERS[[0, 4]], "left": QUARTERS[[1, 5]].str.replace("1:15", "1:20")},
            HOURLY,
            "columns.end",
        ),
        ({"time": QUARTERS}, HOURLY, "set interval_s to the time between samples \\(900 s\\)"),
        ({"time": QUARTERS}, HOURLY | {"unit": "bytes"}, "a row every 900 s.* set interval_s = 900"),
        ({"time": QUARTERS}, {"interval_s": 300, "unit": "bytes"}, "900 s apart.* set interval_s = 900"),
        ({"time": QUARTERS[[0, 0]]}, HOURLY, "50% of the rows are duplicates of others in the same file"),
        ({"time": QUARTERS[[0, 1]], "Duration": 70, "lon": [9.1, 9.2]}, HOURLY, "set columns.duration_s"),
    ],
)
def test_the_likely_cause_of_rows_that_add_up_is_named(log, columns, keys, cause):
    [warning] = read(log(**columns, value=5), **keys).warnings
    assert re.search(cause, warning)


def test_a_total_is_known_by_its_size(log):
    columns = {"lon": np.repeat([9.1, 9.23, 9.31], 3), "sex": list("FMT") * 3}
    [warning] = read(log(**columns, value=[1, 2, 3, 5, 4, 9, 7, 7, 14]), kind="population").warnings
    assert "if it is their total" in warning
    assert not read(log(**columns, value=[1, 2, 2, 5, 4, 9, 7, 7, 8]), kind="population").warnings


def test_running_totals_are_pointed_out(log):
    hours, volumes = pd.date_range("2024-03-01", periods=24, freq="h"), 2 + np.sin(np.arange(24) / 4)
    keys = HOURLY | {"unit": "bytes"}
    assert "running totals" in read(log(time=hours, value=volumes.cumsum()), **keys).warnings[0]
    assert not read(log(time=hours, value=volumes), **keys).warnings


def test_files_that_overlap_in_time_are_named(log, tmp_path):
    log("a.csv", time=QUARTERS[:2], value=[1, 2])
    log("b.csv", time=QUARTERS[:2], value=[3, 4])
    assert not read(tmp_path / "*.csv", interval_s=900).warnings  # as for two radio technologies
    log("b.csv", time=QUARTERS[1:3], value=[3, 4])
    assert "a.csv and b.csv overlap in time" in read(tmp_path / "*.csv", interval_s=900).warnings[0]


@pytest.mark.parametrize(
    ("columns", "keys"),
    [
        ({"time": QUARTERS[[0, 0, 0]], "sector": [1, 2, 3]}, HOURLY),
        ({"time": QUARTERS[:4]}, HOURLY | {"unit": "bytes"}),
        ({"age": ["0-14", "15-64"], "year": 2024}, {"kind": "population"}),
    ],
)
def test_rows_that_rightly_add_up_draw_no_warning(log, columns, keys):
    assert read(log(**columns, value=5), **keys).warnings == []


def test_the_same_rows_in_two_files_are_named_and_can_count_once(log, tmp_path):
    log("a.csv", time=QUARTERS[[0, 1, 1]], sector=[1, 1, 2], value=[1, 2, 2])
    log("b.csv", time=QUARTERS[[1, 1, 2]], sector=[1, 2, 1], value=[2, 2, 3])
    added, dropped = (read(tmp_path / "*.csv", interval_s=900, duplicates=each) for each in (None, "drop"))
    assert (added.totals, dropped.totals) == ([1, 8, 3], [1, 4, 3])
    assert re.search('several files, such as a.csv and b.csv.* duplicates = "drop"', added.warnings[0])
    assert "2 of 6 rows repeat earlier ones" in dropped.warnings[0]
    assert read(tmp_path / "*.csv", interval_s=900, duplicates="add").warnings == []


def test_files_without_times_that_share_their_places_are_named(log, tmp_path):
    log("10h.csv", value=[1])
    log("11h.csv", value=[2])
    assert "in several files, which have no times" in read(tmp_path / "*.csv").warnings[0]


@pytest.mark.parametrize(("hours", "warned"), [((24, 24), 0), ((24, 23), 0), ((24, 9), 1), ((12,), 1)])
def test_a_day_that_is_only_partly_there_is_not_taken_for_whole_in_silence(tmp_path, hours, warned):
    date = [f"2024-05-0{day}" for day, count in enumerate(hours, 1) for _ in range(count)]
    hour = [each for count in hours for each in range(count)]
    path = save(tmp_path / "t.csv", Date=date, Hour=hour, x=X, y=Y, value=1 + np.arange(len(hour)) % 5)
    found = read(path, crs=UTM, unit="gigabytes", interval_s=86400, timezone="UTC")
    assert sum("set interval_s = 3600" in each for each in found.warnings) == warned


@pytest.mark.parametrize(
    ("name", "period", "warned"),
    [("Period (min)", 15, 1), ("Period (min)", 60, 0), ("Granularity", 3600, 0), ("granularity", "PT15M", 1)],
)
def test_a_stated_period_must_be_the_interval(tmp_path, name, period, warned):
    times = [f"2024-05-01T0{hour}:00Z" for hour in range(4)]
    path = save(tmp_path / "t.csv", time=times, x=X, y=Y, value=[3, 1, 4, 1], **{name: period})
    found = read(path, crs=UTM, unit="gigabytes", interval_s=3600)
    assert sum(repr(name) in each for each in found.warnings) == warned

import ast

import pandas as pd
import pytest
from vnbgeo.dashboards.times import local_times, time_axis


def ticks(first, last, timezone):
    axis = time_axis("at_ms", *(1000 * pd.Timestamp(each).timestamp() for each in (first, last)), timezone)[
        "axis"
    ]
    labels = ast.literal_eval(axis["labelExpr"].partition("[indexof")[0])
    return {
        f"{pd.Timestamp(at, unit='ms'):%d %H:%M}": label
        for at, label in zip(axis["values"], labels, strict=True)
    }


def test_days_begin_at_local_midnight_on_both_sides_of_a_change_of_the_clocks():
    found = ticks("2024-10-24T12:00Z", "2024-10-30T12:00Z", "Europe/Rome")
    assert (found["26 22:00"], found["27 23:00"]) == ("Oct 27", "Oct 28")
    assert local_times(pd.Series([1729989000_000, 1729992600_000]), "Europe/Rome") == [
        "2024-10-27 02:30 CEST",
        "2024-10-27 02:30 CET",
    ]


def test_hours_are_whole_on_the_local_clock_and_the_first_has_its_date():
    found = ticks("2024-01-01T08:00Z", "2024-01-01T12:00Z", "Asia/Kolkata")
    assert list(found.items())[:2] == [("01 08:30", "Jan 01 14:00"), ("01 09:30", "15:00")]


@pytest.mark.parametrize("seconds", [0, *(round(1.9**power) for power in range(1, 33))])
def test_any_span_has_ticks(seconds):
    first = pd.Timestamp("2024-03-30T21:17Z")
    axis = time_axis(
        "at_ms", 1000 * first.timestamp(), 1000 * (first.timestamp() + seconds), "Europe/Rome", 7
    )
    assert 2 <= len(axis["axis"]["values"]) <= 12

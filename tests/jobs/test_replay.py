"""Plans on one map of a series. The village's quarters serve the first 10 Mbit/s of even video."""

import json
from pathlib import Path

import pytest

import vnbgeo
from tests.village import QUARTERS, times_from, write_history

pytestmark = pytest.mark.slow  # each test runs whole jobs

HOURS = times_from(1, 5, hours=1)


def test_the_mean_is_replayed_and_the_series_comes_first(village, run):
    keys = write_history(village, "video", [1, 2, 20, 1], HOURS, over_time="mean", scale=1)
    sets = [
        f"--set=services.video.demand.{key}={value}" for key, value in keys["services.video.demand"].items()
    ]
    shown = run("evaluate", village, "--stations", ",".join(QUARTERS), *sets)
    assert "68.75% on all 4 steps of the series; " in shown.stdout
    assert shown.stdout.index("On the whole series") < shown.stdout.index("On the one map")
    assert "video gets 58.33% over the whole series" in shown.stderr
    assert 'in 75.00% of the time; to plan on every step, set over_time = "all"' in " ".join(
        shown.stderr.split()
    )

    second = json.loads(run("plan", village, *sets, "--json").stdout)
    assert (second["selection_id"], second["backtest"]["backtest_id"]) == (2, 2)
    again = vnbgeo.backtest(village, selection=2, overrides=keys)
    assert (again.backtest_id, again.satisfaction) == (3, pytest.approx(second["backtest"]["satisfaction"]))
    assert "on all 4 steps of the series" in Path(second["report"]).read_text()
    assert vnbgeo.verify().faults == []


def test_the_busiest_map_flatters_nothing(village, store):
    keys = write_history(village, "video", [1, 2, 11, 1], HOURS, over_time="busiest")
    result = vnbgeo.evaluate(village, QUARTERS, overrides=keys)
    assert (result.warnings, result.served[0][1]) == ([], "the one map planned for")
    assert result.backtest.services["video"].satisfaction == pytest.approx(14 / 15)


@pytest.mark.parametrize(
    ("video_times", "cause"), [(["morning", "noon"], "no time is given"), (HOURS[1:], "do not line up")]
)
def test_a_series_that_cannot_be_replayed_is_still_planned_on(village, store, video_times, cause):
    keys = write_history(village, "video", [1, 2], video_times, over_time="mean")
    keys |= write_history(village, "voice", [1, 2], HOURS, over_time="mean")
    result = vnbgeo.plan(village, overrides=keys)
    [warning] = result.warnings
    assert (result.adopted, result.backtest) == (True, None)
    assert "was not replayed" in warning
    assert cause in warning

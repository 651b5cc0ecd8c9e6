"""Operating on a series of two steps a day: the west of the village is busy by day, and the east by night.

On Saturdays the south-west has a crowd, which is more than the quarters can serve.
"""

import numpy as np
import pytest
import rasterio

import vnbgeo
from tests.village import FEED, QUARTERS, times_from, write_history
from vnbgeo.jobs.reselect import scheduled_selection
from vnbgeo.store import Store
from vnbgeo.study import load_study

pytestmark = pytest.mark.slow  # each test runs whole jobs

DAY, NIGHT = np.array([[2.0, 0.2], [2.0, 0.2]]), np.array([[0.2, 1.0], [0.2, 1.0]])
WEEK = np.array([DAY, NIGHT] * 7) + np.isin(np.arange(14), [10, 11])[:, None, None] * [[9.0, 0], [0, 0]]
KEYS = {
    "services.video.feed": FEED | {"unit": "mbps_per_pixel"},
    "schedule.settle_s": 0,
    "schedule.certify": False,
    "drift.frames": 2,
    "drift.window": 4,
}


def series(study, over_time="all"):
    (study.parent / "incoming").mkdir()
    return KEYS | write_history(study, "video", [*WEEK, *WEEK], times_from(1, 28, 12), over_time=over_time)


def fed(study, keys, day, maps):
    """What slicing makes of those maps, as the frames from that day on."""
    path = write_history(study, "frames", maps, times_from(day, len(maps), 12))["services.frames.demand"][
        "path"
    ]
    (study.parent / path).rename(study.parent / "incoming" / f"from-day-{day}.tif")
    return vnbgeo.slice(study, overrides=keys)


def causes(result):
    return [drift.cause for drift in result.drifts]


@pytest.mark.parametrize("over_time", ["all", "mean"])
def test_a_week_like_the_planned_ones_is_no_drift_but_growth_is(village, store, over_time, monkeypatch):
    keys = series(village, over_time) | ({"services.voice.points": None} if over_time == "all" else {})
    vnbgeo.evaluate(village, QUARTERS, adopt=True, overrides=keys)
    monkeypatch.delattr("vnbgeo.store.inputs.load_steps")
    assert causes(fed(village, keys, 19, WEEK[8:10])) == []
    saturday = fed(village, keys, 20, WEEK[10:12])
    assert max(each.services["video"].satisfaction for each in saturday.slicings) < 0.9
    assert causes(saturday) == []
    assert causes(fed(village, keys, 21, [6 * DAY, 12 * NIGHT])) == ["target", "demand"]


def test_a_new_selection_serves_what_has_moved_and_forgets_no_weekend(village, store):
    keys = series(village) | {"selection.alpha": 50, "services.video.points": None, "drift.reselect": True}
    vnbgeo.evaluate(village, QUARTERS, adopt=True, overrides=keys)
    result = fed(village, keys, 15, [[[0.1, 0.1], [0.1, 4.0]]] * 4)
    plan = result.reselection.plan
    assert ("demand" in causes(result), plan.adopted, "mast" in plan.station_ids) == (True, True, True)
    query = """SELECT DISTINCT day(observed_at) FROM history_steps
               WHERE selection_id = ? AND NOT held_out ORDER BY 1"""
    days = np.ravel(vnbgeo.sql(query, [plan.selection_id]).rows)
    assert (days[-1], set(days % 7)) == (16, set(range(7)))
    assert causes(fed(village, keys, 17, [[[0.1, 0.1], [0.1, 4.0]]] * 2)) == []


def test_a_scheduled_selection_sees_a_changed_history(village, store):
    keys = series(village)

    def reason(**more):
        return scheduled_selection(load_study(village, keys | more), Store(store)).reason

    vnbgeo.evaluate(village, QUARTERS, adopt=True, overrides=keys)
    assert reason() == "nothing has changed since selection 1"
    with rasterio.open(village.parent / "history-video.tif", "r+") as file:  # which leaves the mean as it is
        file.write(file.read([1, 2]), [2, 1])
    assert reason() == "demand has changed"
    assert "the study has changed" in reason(**{"validation.hold_out": 0.5})

"""Whole jobs on a history of the village, whose quarters serve the first 12 Mbit/s of even demand."""

import json

import numpy as np
import pytest

import vnbgeo
from tests.ingest.test_history import times
from tests.village import QUARTERS, write_history

pytestmark = pytest.mark.slow
DRAWN = {"services.video.points": 60, "services.voice.points": 10}
OBSERVED = {"services.video.points": None, "services.voice.points": None}


def video(village, totals_mbps):
    return write_history(village, "video", totals_mbps, times(len(totals_mbps))) | OBSERVED


def test_validation_gives_the_held_out_days_in_json_and_in_sql(village, run):
    keys = video(village, [5] * 36 + [5, 20, 10, 12.5] * 3)
    text = (
        village.read_text().replace("points = 30", "target_availability = 0.5").replace("points = 10\n", "")
    )
    path = keys["services.video.demand"]["path"]
    village.write_text(
        text.replace(
            '"demand.tif", unit = "mbps_per_km2", scale = 6',
            f'"{path}", unit = "mbps_per_pixel", over_time = "all"',
        )
    )
    found = json.loads(run("evaluate", village, "--stations", ",".join(QUARTERS), "--json").stdout)[
        "validation"
    ]
    assert (found["basis"], found["held_out_days"], found["scenarios"]) == ("held-out steps", 3, 12)
    assert found["satisfaction"] == pytest.approx((35 + 8) / (47.5 + 8), abs=1e-4)
    own = found["services"]["video"]
    assert [own["satisfaction"], own["availability"]] == pytest.approx([35 / 47.5, 0.5], abs=1e-4)
    assert (own["target_met"], found["services"]["voice"]["availability"]) == (False, None)
    query = "SELECT availability, target_availability, target_met FROM service_validations LIMIT 1"
    assert vnbgeo.sql(query).rows == [[0.5, 0.5, False]]


@pytest.mark.parametrize("method", ["ga", "ga-thesis"])
def test_a_plan_for_a_target_pays_for_the_evenings(village, store, method):
    keys = (
        video(village, np.tile([1, 2, 2, 15], 12))
        | DRAWN
        | {
            "selection.alpha": None,
            "selection.time_limit_s": 60,
        }
    )
    plan = vnbgeo.plan(village, method=method, overrides=keys)
    assert (plan.shortfalls, plan.adopted, "mast" in plan.station_ids) == ([], True, True)
    assert plan.validation.lower_bound <= plan.lease_cost
    assert vnbgeo.backtest(village, overrides=keys).services["video"].satisfaction >= 0.9


@pytest.mark.parametrize("totals_mbps", [[0, 0, 0, 9] * 12, [9] * 36 + [0] * 12], ids=["nights", "last days"])
def test_steps_without_any_demand_do_no_harm(village, store, totals_mbps):
    keys = write_history(village, "video", totals_mbps, times(48))
    keys |= write_history(village, "voice", np.array(totals_mbps) / 9, times(48))
    for goal in {}, {"selection.alpha": None}:
        plan = vnbgeo.plan(village, overrides=keys | goal)
        assert sum(plan.service_bills.values()) == pytest.approx(plan.lease_cost)
        assert 0.85 < plan.validation.satisfaction <= 1
    assert vnbgeo.verify().faults == []


def test_the_frontier_is_judged_on_held_out_days(village, store):
    points = vnbgeo.frontier(village, points=3, overrides=video(village, np.tile([1, 2, 2, 15], 12))).points
    assert {each.validation.basis for each in points} == {"held-out steps"}
    assert points[0].validation.satisfaction < points[-1].validation.satisfaction
